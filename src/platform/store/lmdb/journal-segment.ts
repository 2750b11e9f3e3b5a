// A segment of the journal is a file with a header and then one record for each commit:
//
//   CRC-32 of the rest of this line (4 bytes) | two lengths (4 bytes each) | directory
//   data
//
// The directory is MessagePack, with five items for each row: its table, its owner (nil if it is that of the row
// before), its key, where its value starts in the data, and the value's length plus one (0 for a deletion). Each value
// has its own checksum, so damage to the data costs only that row.

import { randomBytes } from 'node:crypto';
import { constants, writeSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { Packer, pack } from '../../../../protocol/pack.js';
import { unpack, unpackAll } from '../../../../protocol/unpack.js';
import { flushDirectory } from '../../../lib/flush.js';
import { CHECKSUM_BYTES, isIntact } from '../codec.js';

import { DELETED, RowMap } from '../row-map.js';
import type { TableRegistry } from '../table-registry.js';

/** The header lies within one sector of the disk, so it is rewritten whole or not at all. */
export const HEADER_BYTES = 128;
const RECORD_HEADER_BYTES = 12;
const ITEMS_PER_ROW = 5;

/** The number orders the segments. The id is random, so that a segment of another store or of a copy is noticed. */
export interface SegmentName {
  number: number;
  id: string;
}

export interface SegmentHeader {
  id: string;
  /** The id of the segment before this one. */
  previous?: string;
  /**
   * The records up to this offset have been flushed, and their commits may have been answered. A fault before it is
   * damage. A fault after it is a write that a crash cut short, and that nobody was told of.
   */
  committedBytes: number;
  /** The journal goes on in the next segment. */
  hasNext?: true;
}

export const newSegmentName = (number: number): SegmentName => ({ number, id: randomBytes(9).toString('base64url') });
export const segmentPath = (directory: string, number: number): string => join(directory, `journal-${number}.wal`);

/** The number of the segment that a file name stands for, if it is one. */
export function segmentNumberOf(fileName: string): number | undefined {
  const digits = /^journal-(\d+)\.wal$/.exec(fileName)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/** The segment to which commits are appended. */
export class SegmentWriter {
  readonly #recordStart = new Packer();
  readonly #headerBytes = Buffer.alloc(HEADER_BYTES);

  private constructor(
    private readonly file: FileHandle,
    readonly number: number,
    public header: SegmentHeader,
  ) {}

  /** Opens a segment, or creates it, and drops whatever it has past `header.committedBytes`. */
  static async open(directory: string, number: number, header: SegmentHeader): Promise<SegmentWriter> {
    // The file is never emptied, even if it has no records: a kill would leave what looks like a lost journal.
    const file = await open(segmentPath(directory, number), constants.O_RDWR | constants.O_CREAT, 0o600);
    try {
      const writer = new SegmentWriter(file, number, header);
      await file.truncate(header.committedBytes);
      // The records must be on disk before a header that vouches for them.
      if (header.committedBytes > HEADER_BYTES) await file.datasync();
      writer.#writeHeader(header);
      await file.datasync();
      await flushDirectory(directory);
      return writer;
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  /** Appends a record of the rows. Resolves with its size once it has been flushed to disk. */
  async append(rows: RowMap): Promise<number> {
    const { file, header } = this;
    const { data } = rows;
    const start = this.#encodeRecordStart(rows);
    const size = start.length + data.length;
    try {
      const { bytesWritten } = await file.writev([start, data], header.committedBytes);
      if (bytesWritten < size) throw new Error('the journal could not be written in full; the disk may be full');
      await file.datasync();
      // The header needs no flush of its own. If it is lost, the record is still there to be replayed.
      this.#writeHeader({ ...header, committedBytes: header.committedBytes + size });
      return size;
    } catch (error) {
      // Later commits go on as if this one had not happened, so a replay must not find it.
      await file.truncate(header.committedBytes).catch(() => {});
      throw error;
    }
  }

  /** Records that the journal goes on in the next segment, so that the loss of that one is noticed. */
  seal(): void {
    this.#writeHeader({ ...this.header, hasNext: true });
  }

  close(): Promise<void> {
    return this.file.close();
  }

  #encodeRecordStart(rows: RowMap): Uint8Array {
    const out = this.#recordStart;
    out.end = 0;
    out.reserve(RECORD_HEADER_BYTES);
    out.end = RECORD_HEADER_BYTES;
    for (let index = 0; index < rows.size; index++) {
      const owner = rows.ownerAt(index);
      out.value(rows.tableAt(index).name);
      out.value(index > 0 && owner === rows.ownerAt(index - 1) ? null : owner);
      out.value(rows.keyAt(index));
      out.value(rows.startAt(index));
      out.value(rows.lengthAt(index) - DELETED);
    }
    out.view.setUint32(4, out.end - RECORD_HEADER_BYTES, true);
    out.view.setUint32(8, rows.bytes, true);
    const start = out.slice(0, out.end);
    out.view.setUint32(0, recordChecksum(start, this.header.committedBytes), true);
    return start;
  }

  #writeHeader(header: SegmentHeader): void {
    const bytes = this.#headerBytes.fill(0);
    bytes.set(pack(header));
    bytes.writeUInt32LE(crc32(bytes.subarray(0, -CHECKSUM_BYTES)), HEADER_BYTES - CHECKSUM_BYTES);
    writeSync(this.file.fd, bytes, 0, HEADER_BYTES, 0);
    this.header = header;
  }
}

/** The checksum depends on the record's offset, so that a record counts only in the place for which it was written. */
const recordChecksum = (recordStart: Uint8Array, offset: number): number =>
  crc32(recordStart.subarray(CHECKSUM_BYTES), offset);

export interface SegmentContents {
  /** A segment whose header is damaged or missing has none. */
  header: SegmentHeader | undefined;
  bytes: Buffer;
}

/** Reads a segment, to which a broker may be appending. Returns `undefined` if there is no such file. */
export async function readSegment(directory: string, number: number): Promise<SegmentContents | undefined> {
  const file = await open(segmentPath(directory, number)).catch((error) => {
    if (error.code !== 'ENOENT') throw error;
  });
  if (!file) return undefined;
  try {
    // The header is read first, so that the rest holds at least the records that it vouches for.
    const { buffer } = await file.read(Buffer.alloc(HEADER_BYTES), 0, HEADER_BYTES, 0);
    return { header: isIntact(buffer) ? (unpack(buffer) as SegmentHeader) : undefined, bytes: await file.readFile() };
  } finally {
    await file.close();
  }
}

/**
 * Yields the rows of each record, and the offset at which it ends, up to the first record that is incomplete. A record
 * with a damaged value is complete if it lies within `committedBytes`.
 */
export function* recordsIn(
  bytes: Buffer,
  committedBytes: number,
  tables: TableRegistry,
  from = HEADER_BYTES,
): Generator<[rows: RowMap, end: number]> {
  let rows: RowMap | undefined;
  for (let offset = from; offset + RECORD_HEADER_BYTES <= bytes.length; ) {
    const dataStart = offset + RECORD_HEADER_BYTES + bytes.readUInt32LE(offset + 4);
    const end = dataStart + bytes.readUInt32LE(offset + 8);
    if (end > bytes.length) return;
    if (recordChecksum(bytes.subarray(offset, dataStart), offset) !== bytes.readUInt32LE(offset)) return;
    const items = unpackAll(bytes.subarray(offset + RECORD_HEADER_BYTES, dataStart));
    rows = rows?.clear() ?? new RowMap();
    for (let i = 0; i < items.length; i += ITEMS_PER_ROW) {
      items[i + 1] ??= items[i + 1 - ITEMS_PER_ROW];
      const storeKey = tables.named(items[i] as string).at(items[i + 1] as string, items[i + 2] as string);
      const [start, length] = [dataStart + (items[i + 3] as number), (items[i + 4] as number) + DELETED];
      const value = length === DELETED ? null : bytes.subarray(start, start + length);
      if (value && end > committedBytes && !isIntact(value)) return;
      rows.setBytes(storeKey, value);
    }
    yield [rows, end];
    offset = end;
  }
}
