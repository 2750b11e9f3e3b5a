import type { Logger } from 'pino';
import { HoldlineError } from '../../../protocol/errors.js';
import { Turns } from '../../lib/turns.js';
import type { Change, Reads, WriteTx } from './batch.js';
import { isIntact } from './codec.js';
import type { Committer } from './committer.js';
import { DamagedRowError, DamageRecord } from './damage.js';
import type { Engine, RawRange, RawRow } from './engine.js';
import { GroupCommitter } from './group-committer.js';
import { EVERY_OWNER, type Owner, type StoreKey, type StoreKeys, type Table } from './keys.js';
import { OptimisticCommitter } from './optimistic/committer.js';
import type { ForwarderFactory } from './optimistic/forwarder.js';
import { OutlineReader } from './outline-reader.js';

export interface Range {
  /** `after` and `before` are exclusive bounds on the key. */
  after?: string;
  before?: string;
  reverse?: boolean;
  limit?: number;
  /** The scan ends with the row that takes it past this size. */
  maxBytes?: number;
  /** Makes the scan leave out damaged rows, and call this for each. Without it, the scan throws `DamagedRowError`. */
  onDamage?: (storeKey: StoreKey) => void;
}

export interface Row<Value> {
  key: string;
  value: Value;
  bytes: number;
}

/** The value of a key, or the values of a list. Lists are typed `Depth` levels down, so that the type is finite. */
type ValueOf<Read, Depth extends unknown[]> = Read extends Reads
  ? Depth extends [unknown, ...infer Deeper]
    ? Values<Read, Deeper>
    : unknown[]
  : Read extends { readonly holds?: infer Value }
    ? Value | undefined
    : undefined;
/** The values that a transaction's callback receives, in the same shape as its reads. */
export type Values<List extends Reads, Depth extends unknown[] = [1, 2]> = {
  -readonly [I in keyof List]: ValueOf<List[I], Depth>;
};

const stoppingError = (): HoldlineError => new HoldlineError('unavailable', 'the broker is stopping');

/** As a range's `onDamage`, it makes a scan go on past damaged rows. The store still logs and counts them. */
export const skipDamage = (): void => {};

/** Typed tables with group commit, over any engine. */
export class Store {
  readonly damage: DamageRecord;
  /** Every read goes through this, so that long work yields to other users without having to ask. */
  readonly turns = new Turns();
  readonly #committer: Committer;
  readonly #outlines: OutlineReader;
  #closed = false;

  /** Called when a commit has failed. It may still have taken effect, without its notices being published. */
  onCommitUnknown = (): void => {};

  /** `forwarderFor` is for a node of a cluster. Without it, changes to a contended row are only tried again. */
  constructor(
    private readonly engine: Engine,
    logger?: Logger,
    forwarderFor?: ForwarderFactory,
  ) {
    this.damage = new DamageRecord(logger);
    this.#outlines = new OutlineReader(engine);
    const onCommitUnknown = (): void => this.onCommitUnknown();
    this.#committer =
      'commit' in engine
        ? new OptimisticCommitter(engine, forwarderFor, onCommitUnknown, this.damage)
        : new GroupCommitter(engine, onCommitUnknown, this.damage);
  }

  get isClosed(): boolean {
    return this.#closed;
  }

  /** How many changes wait for a commit, or are in one. */
  get uncommitted(): number {
    return this.#committer.uncommitted;
  }

  get failing(): Engine['failing'] {
    return this.engine.failing;
  }

  get epoch(): string {
    return this.engine.epoch;
  }

  get<Value>(storeKey: StoreKey<Value>): Promise<Value | undefined> {
    return this.getMany([storeKey]).then(([value]) => value as Value | undefined);
  }

  /** Reads several rows as they were at one moment. An `undefined` in place of a key gives `undefined`. */
  getMany<const List extends StoreKeys>(storeKeys: List): Promise<Values<List>> {
    this.#committer.applying?.refuseRead(storeKeys.find(Boolean)?.table.name ?? '');
    return this.turns.read(() => this.#getMany(storeKeys));
  }

  /**
   * Reads rows without paying for a large `field`. A small row comes whole. A large one has only the fields that its
   * structure puts before `field`, and since the rest is not read, its checksum is not checked.
   */
  getOutlines<Value>(storeKeys: readonly StoreKey<Value>[], field: string): Promise<(Partial<Value> | undefined)[]> {
    this.#committer.applying?.refuseRead(storeKeys[0]?.table.name ?? '');
    return this.turns.read(async () => {
      if (this.#closed) throw stoppingError();
      return (await this.#outlines.read(storeKeys, field).catch(this.#throwUnreadable)) as Partial<Value>[];
    });
  }

  scan<Value>(table: Table<Value>, owner: Owner, range: Range = {}): Promise<Row<Value>[]> {
    this.#committer.applying?.refuseRead(table.name);
    return this.turns.read(() => this.#scan(table, owner, range));
  }

  async #getMany<const List extends StoreKeys>(storeKeys: List): Promise<Values<List>> {
    if (this.#closed) throw stoppingError();
    const found = await this.engine
      .get(storeKeys.filter((storeKey) => storeKey !== undefined))
      .catch(this.#throwUnreadable);
    let next = 0;
    return storeKeys.map((storeKey) => storeKey && found[next++]) as Values<List>;
  }

  async #scan<Value>(table: Table<Value>, owner: Owner, range: Range): Promise<Row<Value>[]> {
    if (this.#closed) throw stoppingError();
    const { after = '', before, reverse = false, limit = Infinity, maxBytes = Infinity } = range;
    const raw = { table, owner: owner === EVERY_OWNER ? undefined : owner, after, before, reverse, limit, maxBytes };
    const rows = await this.#intactRows(raw, range.onDamage);
    return rows.map(([storeKey, bytes]) => ({
      key: owner === EVERY_OWNER ? storeKey.owner : storeKey.key,
      value: table.codec.decode(bytes) as Value,
      bytes: bytes.length,
    }));
  }

  /** Damaged rows do not count towards the range's limits, so that a short result still means the end of the range. */
  async #intactRows(range: RawRange, onDamage: Range['onDamage']): Promise<RawRow[]> {
    for (let { limit, maxBytes } = range, skipped = 0; ; ) {
      const rows = await this.engine.scan({ ...range, limit, maxBytes }).catch(this.#throwUnreadable);
      const damaged = rows.filter(([, bytes]) => !isIntact(bytes));
      if (damaged.length === 0) return limit === range.limit ? rows : rows.slice(0, range.limit);
      for (const [storeKey] of damaged) {
        this.damage.add(storeKey);
        if (!onDamage) throw new DamagedRowError(storeKey);
        onDamage(storeKey);
      }
      if (damaged.length <= skipped) return rows.filter((row) => !damaged.includes(row)).slice(0, range.limit);
      skipped = damaged.length;
      limit = range.limit + skipped;
      maxBytes = damaged.reduce((sum, [, bytes]) => sum + bytes.length, range.maxBytes);
    }
  }

  readonly #throwUnreadable = (cause: unknown): never => {
    if (!(cause instanceof DamagedRowError))
      throw new HoldlineError('unavailable', 'the store could not be read; try again', { cause });
    this.damage.add(cause.row);
    throw cause;
  };

  /**
   * Gives `apply` the values of `reads`, and commits its writes with no other write to those keys in between.
   * A change takes effect after the earlier calls that have its `orderKey`, or have one of its rows in their `reads`,
   * unless both only read that row. It settles once it is on disk. `apply` may run at once, later or more than once,
   * and long before the commit, so it must act only through `tx` and its result.
   *
   * The transaction fails, and writes nothing, if `apply` is async, reads a row that is not in `reads`, or uses a key
   * that is longer than `MAX_KEY_BYTES`.
   */
  transact<const List extends Reads, Result>(
    reads: List,
    apply: (tx: WriteTx, values: Values<List>) => Result,
    orderKey?: string,
  ): Promise<Result> {
    if (this.#closed) return Promise.reject(stoppingError());
    return this.#committer.add({ reads, apply, orderKey } as Change) as Promise<Result>;
  }

  /** Commits writes that depend on nothing stored. */
  write(apply: (tx: WriteTx) => void): Promise<void> {
    return this.transact([], apply);
  }

  /** Resolves once no journal holds a value that has been overwritten or deleted by now. */
  purgeJournal(): Promise<void> {
    return this.engine.purgeJournal();
  }

  /** Resolves when nothing is left to commit. */
  idle(): Promise<void> {
    return this.#committer.idle();
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.idle();
    await this.engine.close();
  }
}
