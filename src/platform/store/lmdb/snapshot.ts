import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Transaction } from 'lmdb';
import { StartError } from '../../../lib/start-error.js';
import { type ExclusiveEngine, FORMAT_VERSION, type RawRange, type RawRow } from '../engine.js';
import type { StoreKey } from '../keys.js';
import type { StoredRow } from '../migration.js';
import { NOT_FOUND } from '../row-map.js';
import type { TableRegistry } from '../table-registry.js';
import { type Environment, openEnvironment } from './environment.js';
import { checkLmdbFile, UnreadableFileError } from './file-check.js';
import { JournalError, replayJournal, salvageJournal } from './journal-reader.js';
import type { Memtable } from './memtable.js';
import { decodeMeta, META_KEY, type Meta } from './meta.js';
import { overlay, pageOf } from './overlay.js';
import { STATE_FILE } from './state-file.js';
import { StateReader } from './state-reader.js';

/** How often the journal is read before it counts as faulty. A running broker may delete a segment at any moment. */
const ATTEMPTS = 10;

/** A consistent, read-only view of a data directory, on which a broker may be running in another process. */
export class Snapshot implements ExclusiveEngine {
  readonly format = FORMAT_VERSION;
  readonly epoch: string;
  readonly #reader: StateReader;

  private constructor(
    private readonly db: Environment,
    private readonly transaction: Transaction,
    readonly meta: Meta,
    private readonly tail: Memtable,
    private readonly tables: TableRegistry,
  ) {
    this.epoch = meta.epoch;
    this.#reader = new StateReader(db, transaction);
  }

  /** With `onFault`, a faulty journal is salvaged and not refused. It gets the fault, and how many commits were saved. */
  static async take(
    directory: string,
    tables: TableRegistry,
    onFault?: (fault: JournalError, commits: number) => void,
  ): Promise<Snapshot> {
    const path = join(directory, STATE_FILE);
    if (!existsSync(path)) throw new StartError(`${directory} holds no store: give the --data of a broker`);
    if (statSync(path).size === 0) throw new UnreadableFileError(path, 'it is empty');
    checkLmdbFile(path);
    const db = openEnvironment(path, true);
    for (let attempt = 1; ; attempt++) {
      // Open the state file's transaction before reading the journal. The state file may hold part of an unfinished
      // checkpoint, and only a journal that is read afterwards is sure to cover those writes.
      db.resetReadTxn();
      const transaction = db.useReadTransaction();
      try {
        const meta = decodeMeta(db.get(META_KEY, { transaction }) ?? new Uint8Array(), path);
        const { memtable } = await replayJournal(directory, meta, tables).catch(async (error) => {
          if (!(error instanceof JournalError) || !onFault || attempt < ATTEMPTS) throw error;
          const salvaged = await salvageJournal(directory, meta, tables);
          onFault(error, salvaged.commits);
          return salvaged;
        });
        return new Snapshot(db, transaction, meta, memtable, tables);
      } catch (error) {
        transaction.done();
        if (error instanceof JournalError && attempt < ATTEMPTS) continue;
        await db.close();
        throw error;
      }
    }
  }

  *all(): Generator<RawRow> {
    const { rows } = this.tail;
    for (const row of this.#reader.all(this.tables)) if (rows.find(row[0]) === NOT_FOUND) yield row;
    for (const [storeKey, bytes] of rows) if (bytes) yield [storeKey, bytes];
  }

  *storedRows(): Generator<StoredRow> {
    for (const [storeKey, bytes] of this.all()) yield [String(storeKey), bytes];
  }

  async get(storeKeys: readonly StoreKey[]): Promise<unknown[]> {
    return storeKeys.map((storeKey) => this.peek(storeKey));
  }

  peek(storeKey: StoreKey): unknown {
    const { rows } = this.tail;
    const index = rows.find(storeKey);
    if (index !== NOT_FOUND) return rows.valueAt(index);
    const bytes = this.#reader.get(storeKey);
    return bytes && storeKey.decode(bytes);
  }

  async scan(range: RawRange): Promise<RawRow[]> {
    return pageOf(overlay(this.tail.scan(range), this.#reader.scan(range), range.reverse), range);
  }

  transact(): never {
    throw new Error('a snapshot cannot be written to');
  }

  async purgeJournal(): Promise<void> {}

  close(): Promise<void> {
    this.transaction.done();
    return this.db.close();
  }
}
