import { Batch, type Change, Outcome } from '../batch.js';
import type { DamageRecord } from '../damage.js';
import type { RowMap } from '../row-map.js';
import { NO_ROW, ORDER_ONLY, type Proposal, type VersionedRow } from './proposal.js';

/** The rows that one request has read from the database, and when it began. */
export interface Read {
  readonly startedAt: number;
  readonly rows: ReadonlyMap<string, VersionedRow>;
}

const NO_READ: Read = { startedAt: Infinity, rows: new Map() };

/** A change on its way to a commit. It is read, run and proposed again after each conflict. */
export class Attempt {
  readonly outcome = new Outcome();
  readonly batch: Batch;

  /** The keys that the change has declared. */
  readonly keys: readonly string[];
  /** The keys that the change's last run wrote, and its `orderKey`. */
  writtenKeys: readonly string[];
  /** The keys on which the change last conflicted. */
  staleKeys: readonly string[] = [];
  /** When the change left the backlog. */
  activeAt = 0;
  hasRun = false;
  read: Read | undefined;
  readonly #orderKey: string | undefined;

  /** `scratch` is overwritten by each run. */
  constructor(
    readonly order: number,
    change: Change,
    scratch: RowMap,
    damage: DamageRecord,
  ) {
    this.batch = new Batch(scratch, undefined, damage);
    this.batch.add(change, this.outcome);
    this.keys = this.batch.storeKeys.map(String);
    this.#orderKey = change.orderKey;
    this.writtenKeys = change.orderKey === undefined ? [] : [change.orderKey];
    this.forgetRead();
  }

  usesAny(keys: ReadonlySet<string>): boolean {
    const isAmong = (key: string): boolean => keys.has(key);
    return keys.size > 0 && (this.keys.some(isAmong) || this.writtenKeys.some(isAmong));
  }

  forgetRead(): void {
    this.read = this.keys.length === 0 ? NO_READ : undefined;
  }

  /** Runs the change on the rows that were read, but for those of which `newerRow` has a later version. */
  run(newerRow: (key: string, readAt: number) => VersionedRow | undefined, version: number): Proposal {
    const { rows, startedAt } = this.read as Read;
    const proposal: Proposal = { reads: new Map(), writes: new Map() };
    const written = this.batch.decide((storeKey) => {
      const key = String(storeKey);
      const row = newerRow(key, startedAt) ?? (rows.get(key) as VersionedRow);
      proposal.reads.set(key, row.version);
      return row.bytes ? storeKey.decode(row.bytes) : undefined;
    });
    for (const [storeKey, bytes] of written)
      proposal.writes.set(
        String(storeKey),
        bytes ? { version, bytes: Buffer.from(bytes) } : { version: NO_ROW, bytes },
      );
    if (this.#orderKey !== undefined) proposal.writes.set(this.#orderKey, ORDER_ONLY);
    this.hasRun = true;
    this.writtenKeys = [...proposal.writes.keys()];
    return proposal;
  }
}
