import { randomBytes } from 'node:crypto';
import { StartError } from '../../lib/start-error.js';
import type { StoreKey, Table } from './keys.js';
import type { Proposal, VersionedRow } from './optimistic/proposal.js';
import type { RowMap } from './row-map.js';

/** The version of the storage format. Raise it together with a migration. */
export const FORMAT_VERSION = 2;

export function checkFormat(store: string, format: number): void {
  if (format <= FORMAT_VERSION) return;
  throw new StartError(
    `${store} has storage format ${format}, and this Holdline reads up to ${FORMAT_VERSION}: upgrade Holdline`,
  );
}

export const newEpoch = (): string => randomBytes(9).toString('base64url');

/** Returns the committed value of a key, decoded. */
export type Reader = (storeKey: StoreKey) => unknown;

/** A row whose value is still encoded. */
export type RawRow = [storeKey: StoreKey, bytes: Uint8Array];

/** The rows of one owner whose keys lie strictly between `after` and `before`. */
export interface RawRange {
  table: Table<unknown>;
  /** A scan of a whole table has no owner. Its bounds then apply to the owners. */
  owner: string | undefined;
  after: string;
  before: string | undefined;
  reverse: boolean;
  limit: number;
  /** The scan ends with the row that takes it past this size. */
  maxBytes: number;
}

export interface Transaction {
  /** Runs the changes and returns their writes, which stay valid until the commit has ended. */
  decide(read: Reader): RowMap;
}

/** The interface that a database implements to hold a broker's state. */
export type Engine = ExclusiveEngine | SharedEngine;

/** What both kinds of engine have. Reads return only durable data. */
interface EngineBase {
  /** An id that changes when seqs may have been reused, as after a restore. */
  readonly epoch: string;
  /** What the engine has failed to write, until a later attempt succeeds. Only the embedded engine reports this. */
  readonly failing?: 'commits' | 'checkpoints' | undefined;
  /** Reads the values of several keys from one consistent snapshot. */
  get(storeKeys: readonly StoreKey[]): Promise<unknown[]>;
  /** Reads at most the first `length` bytes of each row. An engine without this has its rows read whole. */
  getPrefixes?(storeKeys: readonly StoreKey[], length: number): Promise<(Uint8Array | undefined)[]>;
  scan(range: RawRange): Promise<RawRow[]>;
  /** Resolves once no journal holds a value that has been overwritten or deleted by now. */
  purgeJournal(): Promise<void>;
  close(): Promise<void>;
}

/** An engine that has no other writer. */
export interface ExclusiveEngine extends EngineBase {
  /** Reads a key synchronously. */
  peek: Reader;
  /** Commits a transaction, and resolves once its writes are durable. The store runs one transaction at a time. */
  transact(transaction: Transaction): Promise<void>;
}

/** An engine that several nodes write. */
export interface SharedEngine extends EngineBase {
  /** Reads the rows of these keys, which are the texts of `StoreKey`s, from one consistent snapshot. */
  readVersions(keys: readonly string[]): Promise<Map<string, VersionedRow>>;
  /**
   * Commits each proposal whose reads still hold, and resolves once that is durable. The proposals must not overlap. It
   * gives each one's stale keys, of which one that has committed has none.
   */
  commit(proposals: readonly Proposal[]): Promise<string[][]>;
}

export const COPY_CHUNK_ROWS = 2000;
export const COPY_CHUNK_BYTES = 8 * 1024 * 1024;

/** Splits rows into chunks of bounded count and size, for copying a whole store. The last chunk may be empty. */
export function* inChunks<Row extends [unknown, Uint8Array]>(rows: Iterable<Row>): Generator<Row[]> {
  let chunk: Row[] = [];
  let bytes = 0;
  for (const row of rows) {
    bytes += row[1].length;
    if (chunk.push(row) < COPY_CHUNK_ROWS && bytes < COPY_CHUNK_BYTES) continue;
    yield chunk;
    [chunk, bytes] = [[], 0];
  }
  yield chunk;
}
