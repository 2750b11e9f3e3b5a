import type { Logger } from 'pino';
import type { RawRange, RawRow, SharedEngine } from '../engine.js';
import type { StoreKey } from '../keys.js';
import type { Proposal, VersionedRow } from '../optimistic/proposal.js';
import type { TableRegistry } from '../table-registry.js';
import { Database, type OpenOptions } from './database.js';
import { PrefixReader } from './prefix-reader.js';
import { allRows, commitProposals, readRows, scanRows } from './queries.js';

interface ReadBatch {
  keys: Set<string>;
  found: Promise<Map<string, VersionedRow>>;
}

/**
 * The storage engine of a cluster. Each request is one statement that keeps nothing in its session, so a node holds no
 * lock between two, and a connection pooler may stand in between.
 */
export class PostgresEngine implements SharedEngine {
  /** The reads made in this turn of the event loop, which share one query. */
  #readBatch: ReadBatch | undefined;
  #closing: Promise<void> | undefined;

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
    const { keys, found } = this.#readBatch;
    const texts = storeKeys.map(String);
    for (const text of texts) keys.add(text);
    const rows = await found;
    return storeKeys.map((storeKey, i) => {
      const bytes = rows.get(texts[i] as string)?.bytes;
      return bytes ? storeKey.decode(bytes) : undefined;
    });
  }

  readVersions(keys: readonly string[]): Promise<Map<string, VersionedRow>> {
    return readRows(this.database.pool, keys);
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

  commit(proposals: readonly Proposal[]): Promise<string[][]> {
    return commitProposals(this.database.pool, proposals);
  }

  /** Does nothing: PostgreSQL vacuums old rows and recycles its write-ahead log on its own schedule. */
  async purgeJournal(): Promise<void> {}

  close(): Promise<void> {
    this.#closing ??= this.database.pool.end();
    return this.#closing;
  }

  #startReadBatch(): ReadBatch {
    const keys = new Set<string>();
    const found = new Promise(setImmediate).then(() => {
      this.#readBatch = undefined;
      return this.readVersions([...keys]);
    });
    return { keys, found };
  }
}
