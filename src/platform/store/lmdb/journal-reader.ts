import { readdirSync } from 'node:fs';
import { StartError } from '../../../lib/start-error.js';
import { WAY_OUT } from '../damage.js';
import type { TableRegistry } from '../table-registry.js';
import {
  HEADER_BYTES,
  readSegment,
  recordsIn,
  type SegmentHeader,
  segmentNumberOf,
  segmentPath,
} from './journal-segment.js';
import { Memtable } from './memtable.js';
import type { Meta } from './meta.js';

/** The journal lacks commits that may have been answered, or does not belong to the state file. */
export class JournalError extends StartError {
  constructor(readonly problem: string) {
    super(`${problem}; put back both state.mdb and the journal from one copy, ${WAY_OUT}`);
  }
}

/** A segment, with a header that covers all its complete records. */
interface ReplayedSegment {
  number: number;
  header: SegmentHeader;
}

/** What the journal holds that the state file may not. */
export interface Replay {
  memtable: Memtable;
  /** The segment to append to. */
  last: ReplayedSegment;
  /** The earlier segments whose headers do not say that the journal goes on, because a crash came first. */
  unsealed: ReplayedSegment[];
}

export const segmentNumbersIn = (directory: string): number[] =>
  readdirSync(directory).flatMap((name) => segmentNumberOf(name) ?? []);

/** Reads the journal from the segment that the state file names. Throws `JournalError` unless all of it is there. */
export async function replayJournal(directory: string, meta: Meta, tables: TableRegistry): Promise<Replay> {
  const memtable = new Memtable();
  const foreign = new JournalError(`state.mdb and the journal in ${directory} do not belong together`);
  const unsealed: ReplayedSegment[] = [];
  const replay = (number: number, header: SegmentHeader, bytes: Buffer, from: number): ReplayedSegment => {
    let end = from;
    for (const [rows, recordEnd] of recordsIn(bytes, header.committedBytes, tables, from)) {
      memtable.add(rows, recordEnd - end);
      end = recordEnd;
    }
    if (end >= header.committedBytes) return { number, header: { ...header, committedBytes: end } };
    const fault = bytes.length < header.committedBytes ? 'cut short' : 'damaged';
    throw new JournalError(`${segmentPath(directory, number)} is ${fault} after its first ${end} bytes`);
  };
  let last: ReplayedSegment | undefined;
  for (let { number } = meta.journal; ; number++) {
    const path = segmentPath(directory, number);
    const { header, bytes } = (await readSegment(directory, number)) ?? {};
    if (!header || !bytes) {
      if (!last && !bytes && segmentNumbersIn(directory).length > 0) throw foreign;
      // A crash can interrupt the making of a segment, but only before anything depends on it.
      const isNeeded = last ? last.header.hasNext : !meta.isComplete;
      if (isNeeded || (bytes?.length ?? 0) > HEADER_BYTES)
        throw new JournalError(`${path} is ${!bytes ? 'missing' : bytes.length === 0 ? 'empty' : 'damaged'}`);
      last ??= { number, header: { id: meta.journal.id, committedBytes: HEADER_BYTES } };
      return { memtable, last, unsealed };
    }
    if (last ? header.previous !== last.header.id : header.id !== meta.journal.id) throw foreign;
    if (last && !last.header.hasNext) {
      // A running broker may have added to the last segment between the read of that and the read of this one.
      const again = await readSegment(directory, last.number);
      if (!again?.header) throw new JournalError(`${segmentPath(directory, last.number)} is missing`);
      unsealed.push(replay(last.number, again.header, again.bytes, last.header.committedBytes));
    }
    last = replay(number, header, bytes, HEADER_BYTES);
  }
}

/**
 * Reads every record that is still whole, also past a fault. It stops at a segment that does not continue this store's
 * journal, since that may be another store's.
 */
export async function salvageJournal(
  directory: string,
  meta: Meta,
  tables: TableRegistry,
): Promise<{ memtable: Memtable; commits: number }> {
  const salvaged = { memtable: new Memtable(), commits: 0 };
  let previous: SegmentHeader | undefined;
  for (let { number } = meta.journal; ; number++) {
    const { header, bytes } = (await readSegment(directory, number)) ?? {};
    const isForeign =
      header &&
      (number === meta.journal.number ? header.id !== meta.journal.id : previous && header.previous !== previous.id);
    if (!bytes || isForeign) return salvaged;
    for (let offset = HEADER_BYTES; offset < bytes.length; offset++) {
      for (const [rows, end] of recordsIn(bytes, header?.committedBytes ?? bytes.length, tables, offset)) {
        salvaged.memtable.add(rows);
        salvaged.commits++;
        offset = end;
      }
    }
    previous = header;
  }
}
