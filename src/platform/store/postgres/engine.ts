import type { Logger } from 'pino';
import type { Engine, RawRange, RawRow, Transaction } from '../engine.js';
import type { StoreKey } from '../keys.js';
import type { RowMap } from '../row-map.js';
import type { TableRegistry } from '../table-registry.js';
import { Database, type OpenOptions } from './database.js';
import { PrefixReader } from './prefix-reader.js';
import { allRows, lockOwners, readRows, scanRows, writeRows } from './queries.js';

const DEADLOCK = '40P01';
const MAX_ATTEMPTS = 5;

/**
 * The storage engine of a cluster, with one PostgreSQL transaction for each batch. A transaction locks the owners of
 * the keys that it reads, which also protects rows that do not exist yet.
 */
export class PostgresEngine implements Engine {
  /** The reads made in this turn of the event loop, which share one query. */
  #readBatch: { storeKeys: StoreKey[]; found: Promise<RowMap> } | undefined;

  readonly #prefixes: PrefixReader;

  private constructor(private readonly database: Database) {
    this.#prefixes = new PrefixReader(database.pool);
  }

  static async open(url: string, logger: Logger, options?: OpenOptions): Promise<PostgresEngine> {
    return new PostgresEngine(await Database.open(url, logger, options));
  }

  get epoch(): string {
    return this.database.epoch;
  }

  async get(storeKeys: readonly StoreKey[]): Promise<unknown[]> {
    this.#readBatch ??= this.#startReadBatch();
    const { storeKeys: all, found } = this.#readBatch;
    for (const storeKey of storeKeys) all.push(storeKey);
    const rows = await found;
    return storeKeys.map((storeKey) => rows.valueAt(rows.find(storeKey)));
  }

  getPrefixes(storeKeys: readonly StoreKey[], length: number): Promise<(Uint8Array | undefined)[]> {
    return this.#prefixes.read(storeKeys, length);
  }

  scan(range: RawRange): Promise<RawRow[]> {
    return scanRows(this.database.pool, range);
  }

  /** Yields every row, though not from one snapshot. */
  all(tables: TableRegistry): AsyncGenerator<RawRow> {
    return allRows(this.database.pool, tables);
  }

  async transact(transaction: Transaction): Promise<void> {
    const { storeKeys } = transaction;
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.database.inTransaction(async (client) => {
          await lockOwners(client, storeKeys);
          const found = await readRows(client, storeKeys);
          await writeRows(
            client,
            transaction.decide((storeKey) => found.valueAt(found.find(storeKey))),
          );
        });
      } catch (error) {
        if ((error as { code?: string }).code !== DEADLOCK || attempt === MAX_ATTEMPTS) throw error;
      }
    }
  }

  /** Does nothing: PostgreSQL vacuums old rows and recycles its write-ahead log on its own schedule. */
  async purgeJournal(): Promise<void> {}

  close(): Promise<void> {
    return this.database.pool.end();
  }

  #startReadBatch(): { storeKeys: StoreKey[]; found: Promise<RowMap> } {
    const storeKeys: StoreKey[] = [];
    const found = new Promise(setImmediate).then(() => {
      this.#readBatch = undefined;
      return readRows(this.database.pool, storeKeys);
    });
    return { storeKeys, found };
  }
}
