import { DamagedRowError, type DamageRecord } from './damage.js';
import type { Reader, Transaction } from './engine.js';
import { checkKeyLength, StoreKey } from './keys.js';
import { NOT_FOUND, type RowMap } from './row-map.js';

/** One transaction, as its callback sees it. Its writes commit together, or not at all if the callback throws. */
export interface WriteTx {
  /**
   * Gives the value of a key that the transaction declared in its reads, with this transaction's own writes to it.
   * Throws for any other key, because on a cluster nothing would notice a change to it.
   */
  get<Value>(storeKey: StoreKey<Value>): Value | undefined;
  put<Value>(storeKey: StoreKey<Value>, value: NoInfer<Value>): void;
  delete(storeKey: StoreKey): void;
  /**
   * Runs `effect` once the transaction is on disk, before its promise settles. If `effect` throws, every transaction
   * of the batch is answered as `unavailable`.
   */
  afterCommit(effect: () => void): void;
}

/** The keys that a transaction reads, in lists that may nest. Its callback gets their values in the same shape. */
export type Reads = readonly (StoreKey | undefined | Reads)[];

/** Flattens a `Reads`, or its values, into one list. Positions at which `shape` has `undefined` are left out. */
const flatten = (nested: readonly unknown[], shape: Reads): unknown[] =>
  shape.flatMap((read, i) =>
    read instanceof StoreKey ? [nested[i]] : read ? flatten(nested[i] as unknown[], read) : [],
  );

const keysIn = (reads: Reads): StoreKey[] => flatten(reads, reads) as StoreKey[];

export interface Change {
  reads: Reads;
  apply(tx: WriteTx, values: unknown[]): unknown;
  orderKey: string | undefined;
}

/** The result of a change, held until its batch has committed, and the promise that its caller awaits. */
export class Outcome {
  /** The value that the change's callback returned, or the error that it threw. */
  value: unknown;
  hasFailed = false;
  resolve!: (result: unknown) => void;
  reject!: (error: unknown) => void;
  readonly promise = new Promise((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });
}

/** The state of a change while its callback runs. */
interface Running {
  readonly reads: Reads;
  readonly values: unknown[];
  /** The declared rows, by the text of their keys. Only a change that calls `get` pays for it. */
  rows: Map<string, unknown> | undefined;
  /** How many of the change's writes `rows` shows. */
  writesInRows: number;
  /** A misuse of the store. It fails the change even if the callback has caught it. */
  misuse: Error | undefined;
}

/** Changes that share one commit. Each sees the writes of those before it. */
export class Batch implements WriteTx, Transaction {
  /** True once every change in this batch has run, so that the batch's writes are final. */
  isDecided: boolean;
  /** The change whose callback is running. */
  #running: Running | undefined;
  /** The changes that wait for the engine's transaction. */
  readonly #changes: Change[] = [];
  readonly #outcomes: Outcome[] = [];
  #effects: (() => void)[] = [];

  /**
   * With `peek`, each change runs as soon as it is added, while its data is in the CPU cache, and is not retained.
   * Without it, the changes run when the engine calls `decide`.
   */
  constructor(
    readonly writes: RowMap,
    private readonly peek: Reader | undefined,
    private readonly damage: DamageRecord,
  ) {
    this.isDecided = peek !== undefined;
  }

  get size(): number {
    return this.#outcomes.length;
  }

  get isApplying(): boolean {
    return this.#running !== undefined;
  }

  get storeKeys(): StoreKey[] {
    return this.#changes.flatMap(({ reads }) => keysIn(reads));
  }

  add(change: Change, outcome: Outcome): void {
    this.#outcomes.push(outcome);
    if (this.peek) this.#apply(change, outcome, this.peek);
    else this.#changes.push(change);
  }

  get<Value>(storeKey: StoreKey<Value>): Value | undefined {
    const running = this.#current();
    const { reads, values } = running;
    if (!running.rows) {
      const found = flatten(values, reads);
      running.rows = new Map(keysIn(reads).map((key, i) => [String(key), found[i]]));
    }
    const { rows } = running;
    const text = String(storeKey);
    if (!rows.has(text)) this.refuseRead(storeKey.table.name);
    running.writesInRows = this.writes.eachStaged(running.writesInRows, (key, value) => {
      const written = String(key);
      if (rows.has(written)) rows.set(written, value);
    });
    return rows.get(text) as Value | undefined;
  }

  put(storeKey: StoreKey, value: unknown): void {
    this.#write(storeKey, value);
  }

  delete(storeKey: StoreKey): void {
    this.#write(storeKey, undefined);
  }

  afterCommit(effect: () => void): void {
    this.#current();
    this.#effects.push(effect);
  }

  /** Fails the running change, because it has read from `table` without declaring it. */
  refuseRead(table: string): never {
    const running = this.#current();
    running.misuse = new Error(
      `a transaction read a row of the table ${table} that it had not declared; list the key in the reads of store.transact, and take its value from the callback's values or from tx.get`,
    );
    throw running.misuse;
  }

  decide(read: Reader): RowMap {
    if (this.peek) return this.writes.encodeRest();
    this.writes.clear();
    this.#effects = [];
    for (const [i, change] of this.#changes.entries()) this.#apply(change, this.#outcomes[i] as Outcome, read);
    this.isDecided = true;
    return this.writes.encodeRest();
  }

  /**
   * Runs the `afterCommit` effects and settles every change. A change that threw is also rejected only here, since its
   * error may depend on an earlier write in the batch.
   */
  committed(): void {
    for (const effect of this.#effects) effect();
    for (const { hasFailed, resolve, reject, value } of this.#outcomes) (hasFailed ? reject : resolve)(value);
  }

  failed(error: unknown): void {
    for (const { reject } of this.#outcomes) reject(error);
  }

  #apply({ reads, apply }: Change, outcome: Outcome, read: Reader): void {
    const effects = this.#effects.length;
    try {
      const values = this.#valuesOf(reads, read);
      const running: Running = { reads, values, rows: undefined, writesInRows: 0, misuse: undefined };
      this.#running = running;
      outcome.value = apply(this, values);
      if (outcome.value instanceof Promise) refuseAsync(outcome.value);
      if (running.misuse) throw running.misuse;
      outcome.hasFailed = false;
      this.writes.applyStaged();
    } catch (error) {
      if (error instanceof DamagedRowError) this.damage.add(error.row);
      outcome.value = error;
      outcome.hasFailed = true;
      this.writes.dropStaged();
      this.#effects.length = effects;
    }
    this.#running = undefined;
  }

  #write(storeKey: StoreKey, value: unknown): void {
    this.#current();
    checkKeyLength(storeKey);
    this.writes.stage(storeKey, value);
  }

  #current(): Running {
    if (this.#running) return this.#running;
    throw new Error('a transaction was used after its callback had returned; do all its work before that');
  }

  #valuesOf(reads: Reads, read: Reader): unknown[] {
    const values: unknown[] = reads.slice();
    for (let i = 0; i < reads.length; i++) {
      const storeKey = reads[i];
      if (storeKey instanceof StoreKey) {
        checkKeyLength(storeKey);
        const index = this.writes.find(storeKey);
        values[i] = index === NOT_FOUND ? read(storeKey) : this.writes.valueAt(index);
      } else if (storeKey?.length) values[i] = this.#valuesOf(storeKey, read);
    }
    return values;
  }
}

/** The rest of an async callback would run after the commit, so its writes would be lost or land in another change. */
function refuseAsync(result: Promise<unknown>): never {
  // The callback rejects when it next uses the transaction, and an unhandled rejection would end the process.
  result.catch(() => {});
  throw new TypeError('the callback of store.transact must not be async; await what it needs before the transaction');
}
