// Reads a data directory of storage format 1. Its state file has one LMDB row for each row of the store. Its journal is
// a second LMDB file with one record for each commit, under rising numbers.

import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { open, type Transaction } from 'lmdb';
import { unpack } from '../../../../protocol/unpack.js';
import { StartError } from '../../../lib/start-error.js';
import { isIntact } from '../codec.js';
import type { StoredRow } from '../migration.js';
import { type Environment, openEnvironment } from './environment.js';
import { checkLmdbFile } from './file-check.js';
import { META_KEY } from './meta.js';
import { STATE_FILE } from './state-file.js';

export const FORMAT_1_JOURNAL = 'journal.mdb';

const ATTEMPTS = 20;
const RECHECK_DELAY_MS = 20;
/** A row of a record starts with the length of its key (2 bytes) and of its value (4 bytes, or -1 if it is deleted). */
const ROW_HEADER_BYTES = 6;

interface Format1Meta {
  epoch: string;
  /** The number of the last journal record whose writes are all in the state file. */
  checkpoint: number;
}

/** The writes of the journal that come after a checkpoint. A row that they delete has no bytes. */
interface Tail {
  rows: Map<string, Uint8Array | undefined>;
  lastRecord: number;
}

/** A consistent, read-only view of a directory of format 1, on which an older broker may be running. */
export class Format1Snapshot {
  readonly format = 1;

  private constructor(
    private readonly db: Environment,
    private readonly transaction: Transaction,
    readonly epoch: string,
    private readonly checkpoint: number,
    private readonly tail: Tail,
  ) {}

  static async take(directory: string): Promise<Format1Snapshot> {
    const db = openEnvironment(join(directory, STATE_FILE), true);
    const metaIn = (transaction?: Transaction): Format1Meta =>
      unpack(db.get(META_KEY, { transaction }) as Uint8Array) as Format1Meta;
    // The state file may hold part of an unfinished checkpoint, and only a journal that is read afterwards covers that.
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const transaction = db.useReadTransaction();
      const { epoch, checkpoint } = metaIn(transaction);
      const tail = await readTail(join(directory, FORMAT_1_JOURNAL), checkpoint);
      await sleep(RECHECK_DELAY_MS);
      // An empty journal may have been emptied by a checkpoint that finished in the meantime. If so, try again.
      if (tail && (tail.lastRecord > checkpoint || metaIn().checkpoint === checkpoint))
        return new Format1Snapshot(db, transaction, epoch, checkpoint, tail);
      transaction.done();
    }
    await db.close();
    throw new StartError(
      `${FORMAT_1_JOURNAL} in ${directory} is damaged, or does not belong to its ${STATE_FILE}; restore a backup`,
    );
  }

  /** A text that changes with every commit, and with every checkpoint, which moves rows into `checkpointedRows`. */
  get version(): string {
    return `${this.epoch} ${this.checkpoint} ${this.tail.lastRecord}`;
  }

  /** About how many rows there are. */
  get size(): number {
    return (this.db.getStats() as { entryCount: number }).entryCount + this.tail.rows.size;
  }

  /** Yields the rows that the journal has not changed, in the order of their keys, starting after `after`. */
  *checkpointedRows(after?: string): Generator<StoredRow> {
    const range = { start: after, exclusiveStart: after !== undefined, transaction: this.transaction };
    for (const { key, value } of this.db.getRange(range))
      if (key !== META_KEY && !this.tail.rows.has(key)) yield [key, value];
  }

  *journalledRows(): Generator<StoredRow> {
    for (const [text, bytes] of this.tail.rows) if (bytes) yield [text, bytes];
  }

  *storedRows(): Generator<StoredRow> {
    yield* this.checkpointedRows();
    yield* this.journalledRows();
  }

  close(): Promise<void> {
    this.transaction.done();
    return this.db.close();
  }
}

/** Returns `undefined` if a record is damaged or missing, as when a later checkpoint has truncated the journal. */
async function readTail(path: string, checkpoint: number): Promise<Tail | undefined> {
  const tail: Tail = { rows: new Map(), lastRecord: checkpoint };
  if (!statSync(path, { throwIfNoEntry: false })?.size) return tail;
  checkLmdbFile(path);
  const journal = open<Buffer, number>({ path, readOnly: true, noSubdir: true, encoding: 'binary' });
  try {
    for (const { key, value: record } of journal.getRange({ start: checkpoint + 1 })) {
      if (key !== ++tail.lastRecord) return undefined;
      let at = 0;
      while (at + ROW_HEADER_BYTES <= record.length) {
        const keyEnd = at + ROW_HEADER_BYTES + record.readUInt16LE(at);
        const length = record.readInt32LE(at + 2);
        const text = record.toString('utf8', at + ROW_HEADER_BYTES, keyEnd);
        at = keyEnd + Math.max(0, length);
        tail.rows.set(text, length < 0 ? undefined : record.subarray(keyEnd, at));
      }
      if (at !== record.length) return undefined;
    }
    return tail;
  } finally {
    await journal.close();
  }
}

export const hasFormat1 = async (directory: string): Promise<boolean> => (await formatOf(directory)) === 1;

/** The format that a directory's state file says it has, or `undefined` if it says none. Throws if the file is damaged. */
export async function formatOf(directory: string): Promise<number | undefined> {
  const path = join(directory, STATE_FILE);
  if (!existsSync(path) || statSync(path).size === 0) return undefined;
  checkLmdbFile(path);
  const db = openEnvironment(path, true);
  try {
    const bytes = db.getBinary(META_KEY);
    const format = bytes && (unpack(bytes) as { format?: number } | null)?.format;
    // Every later format has a checksum on this record.
    return format === 1 || (bytes && isIntact(bytes)) ? format : undefined;
  } catch {
    // Opening the store reports what is wrong with it.
    return undefined;
  } finally {
    await db.close();
  }
}
