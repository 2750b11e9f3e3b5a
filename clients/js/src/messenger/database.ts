/** A range of keys to scan. Keys are ordered by UTF-16 code units, as JavaScript compares strings. */
export interface Range {
  /** The lower bound, which is excluded. */
  after: string;
  /** The upper bound, which is excluded. */
  before: string;
  /** Scans from the highest key down, so that `limit` keeps the highest keys. */
  reverse?: boolean;
  /** The most rows to return. It may be absent or `Infinity`, which both mean no limit. */
  limit?: number;
}

export type Row<Value = unknown> = [key: string, value: Value];

/**
 * An ordered key-value store with JSON values. Implement it to keep a messenger's state somewhere else, such as in
 * SQLite on a phone.
 */
export interface Database {
  /** Set this if a value may also be a `Blob`. Otherwise a file that waits in the outbox is stored as base64. */
  readonly storesBlobs?: boolean;
  /** Resolves with the value of each key, in the same order, and `undefined` for a key that is missing. */
  get(keys: string[]): Promise<unknown[]>;
  /** Resolves with the rows in a range, in the order of their keys. */
  scan(range: Range): Promise<Row[]>;
  /** Writes the rows atomically, and resolves once they are durable. A value of `undefined` deletes its key. */
  write(rows: Row[]): Promise<void>;
  close(): Promise<void>;
  /** Deletes the database itself. `forget` calls this, if it is there, after it has deleted the rows and closed it. */
  destroy?(): Promise<void>;
}

/** Finds by binary search the index of the first of the sorted items whose key is not below `key`. */
export function lowerBound<Item>(items: readonly Item[], key: string, keyOf: (item: Item) => string): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (keyOf(items[middle] as Item) < key) low = middle + 1;
    else high = middle;
  }
  return low;
}

const identity = (key: string): string => key;

/** A `Database` that is held only in memory, so its contents are lost when the app exits. */
export class MemoryDatabase implements Database {
  readonly #values = new Map<string, unknown>();
  readonly #keys: string[] = [];

  async get(keys: string[]): Promise<unknown[]> {
    return keys.map((key) => this.#values.get(key));
  }

  async scan({ after, before, reverse, limit = Infinity }: Range): Promise<Row[]> {
    const [start, end] = [lowerBound(this.#keys, `${after}\0`, identity), lowerBound(this.#keys, before, identity)];
    const keys = reverse
      ? this.#keys.slice(Math.max(start, end - limit), end).reverse()
      : this.#keys.slice(start, Math.min(end, start + limit));
    return keys.map((key) => [key, this.#values.get(key)]);
  }

  async write(rows: Row[]): Promise<void> {
    for (const [key, value] of rows) {
      const at = lowerBound(this.#keys, key, identity);
      this.#keys.splice(at, this.#values.has(key) ? 1 : 0, ...(value === undefined ? [] : [key]));
      if (value === undefined) this.#values.delete(key);
      else this.#values.set(key, value);
    }
  }

  async close(): Promise<void> {}
}
