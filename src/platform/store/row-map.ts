import { Packer } from '../../../protocol/pack.js';
import type { StoreKey, Table } from './keys.js';

/** What `find` returns for a key that is not in the map. */
export const NOT_FOUND = -1;
/** The length of a row that is deleted. */
export const DELETED = -1;
/** The length of a row of an immutable table, until `encodeRest` encodes it. */
const NOT_ENCODED = -2;

/** A bucket of the hash table is two integers: the key's hash, and its index plus one (0 if the bucket is empty). */
const BUCKET_WIDTH = 2;
const INITIAL_ROWS = 128;
/** A row is four items in `#items`: its table, owner and key, and its decoded value if that is kept. */
const ITEM_WIDTH = 4;
/** A row is three integers in `#numbers`: the start and the length of its bytes, and the hash of its key. */
const NUMBER_WIDTH = 3;
/** A staged write is four items: its key, its object, and the start and the length of its bytes. */
const STAGED_WIDTH = 4;

/**
 * A hash map from store keys to rows. The rows' bytes lie in one buffer, which the garbage collector never walks and
 * which goes to the journal as it is. Each distinct key has an index, in order of first insertion.
 */
export class RowMap {
  /** The number of distinct keys. */
  size = 0;
  /** The keys are taken apart, since every object that waits for a checkpoint is copied twice by the garbage collector. */
  #items: unknown[] = newItems(INITIAL_ROWS);
  #numbers = new Int32Array(INITIAL_ROWS * NUMBER_WIDTH);
  #buckets = new Int32Array(2 * INITIAL_ROWS * BUCKET_WIDTH);
  #data = new Packer();
  /** The `bits` of the tables that have a row here. A send reads several tables to which nothing has been written. */
  #tableBits = 0;
  readonly #staged: unknown[] = [];
  #stagedEnd = 0;
  /** The length of `#data` without the staged writes. */
  #appliedBytes = 0;

  /** The bytes of all the rows, including those that a later write has replaced. */
  get data(): Uint8Array {
    return this.#data.slice(0, this.#appliedBytes);
  }

  get bytes(): number {
    return this.#appliedBytes;
  }

  /** Returns the index of a key, or `NOT_FOUND`. */
  find(storeKey: StoreKey): number {
    const { table, owner, key } = storeKey;
    if ((this.#tableBits & table.bits) !== table.bits) return NOT_FOUND;
    return (this.#buckets[this.#bucketOf(storeKey.hash, table, owner, key) + 1] as number) - 1;
  }

  tableAt(index: number): Table<unknown> {
    return this.#items[index * ITEM_WIDTH] as Table<unknown>;
  }

  ownerAt(index: number): string {
    return this.#items[index * ITEM_WIDTH + 1] as string;
  }

  keyAt(index: number): string {
    return this.#items[index * ITEM_WIDTH + 2] as string;
  }

  storeKeyAt(index: number): StoreKey {
    return this.tableAt(index).at(this.ownerAt(index), this.keyAt(index));
  }

  /** The decoded value at an index, or `undefined` if the row is deleted. */
  valueAt(index: number): unknown {
    const object = this.#items[index * ITEM_WIDTH + 3];
    if (object !== undefined || this.lengthAt(index) === DELETED) return object;
    const value = this.storeKeyAt(index).decode(this.bytesAt(index) as Uint8Array);
    if (isWorthKeeping(this.tableAt(index))) this.#items[index * ITEM_WIDTH + 3] = value;
    return value;
  }

  /** A view of the bytes at an index, which is valid until the map is cleared, or `null` if the row is deleted. */
  bytesAt(index: number): Uint8Array | null {
    const length = this.lengthAt(index);
    return length === DELETED ? null : this.#data.slice(this.startAt(index), length);
  }

  /** Where in `data` the bytes at an index start. */
  startAt(index: number): number {
    return this.#numbers[index * NUMBER_WIDTH] as number;
  }

  lengthAt(index: number): number {
    return this.#numbers[index * NUMBER_WIDTH + 1] as number;
  }

  /** Prepares a write, which `applyStaged` makes visible. The value `undefined` deletes the row. */
  stage(storeKey: StoreKey, value: unknown): void {
    const { table } = storeKey;
    const start = this.#data.end;
    let length = value === undefined ? DELETED : NOT_ENCODED;
    if (value !== undefined && !table.isImmutable) {
      table.codec.encode(value, this.#data);
      length = this.#data.end - start;
    }
    const staged = this.#staged;
    staged[this.#stagedEnd++] = storeKey;
    staged[this.#stagedEnd++] = value;
    staged[this.#stagedEnd++] = start;
    staged[this.#stagedEnd++] = length;
  }

  /** Calls `visit` for each staged write but the first `skipped`, and returns how many there are in all. */
  eachStaged(skipped: number, visit: (storeKey: StoreKey, value: unknown) => void): number {
    const staged = this.#staged;
    for (let i = skipped * STAGED_WIDTH; i < this.#stagedEnd; i += STAGED_WIDTH)
      visit(staged[i] as StoreKey, staged[i + 1]);
    return this.#stagedEnd / STAGED_WIDTH;
  }

  applyStaged(): void {
    const staged = this.#staged;
    for (let i = 0; i < this.#stagedEnd; i += STAGED_WIDTH) {
      const length = staged[i + 3] as number;
      const object = length === NOT_ENCODED ? staged[i + 1] : undefined;
      const { hash, table, owner, key } = staged[i] as StoreKey;
      this.#setAt(this.#indexFor(hash, table, owner, key), object, staged[i + 2] as number, length);
    }
    this.#stagedEnd = 0;
    this.#appliedBytes = this.#data.end;
  }

  dropStaged(): void {
    this.#stagedEnd = 0;
    this.#data.end = this.#appliedBytes;
  }

  /** Encodes the rows of immutable tables. Their bytes can be read only after this. */
  encodeRest(): this {
    const data = this.#data;
    for (let index = 0; index < this.size; index++) {
      if (this.lengthAt(index) !== NOT_ENCODED) continue;
      const start = data.end;
      const object = this.valueAt(index);
      this.tableAt(index).codec.encode(object, data);
      this.#setAt(index, object, start, data.end - start);
    }
    this.#appliedBytes = data.end;
    return this;
  }

  /** Sets a row that is already encoded, or deletes it if there are no bytes. */
  setBytes({ hash, table, owner, key }: StoreKey, bytes: Uint8Array | null | undefined): void {
    const start = this.#appliedBytes;
    if (bytes) this.#data.raw(bytes);
    this.#appliedBytes = this.#data.end;
    this.#setAt(this.#indexFor(hash, table, owner, key), undefined, start, bytes ? bytes.length : DELETED);
  }

  /** Sets all the rows of another map, which must be encoded. */
  setAll(other: RowMap): void {
    const offset = this.#appliedBytes;
    this.#data.raw(other.data);
    this.#appliedBytes = this.#data.end;
    for (let index = 0; index < other.size; index++) {
      const table = other.tableAt(index);
      const hash = other.#numbers[index * NUMBER_WIDTH + 2] as number;
      const object = isWorthKeeping(table) ? other.#items[index * ITEM_WIDTH + 3] : undefined;
      const own = this.#indexFor(hash, table, other.ownerAt(index), other.keyAt(index));
      this.#setAt(own, object, offset + other.startAt(index), other.lengthAt(index));
    }
  }

  /** Empties the map. Its buffers are kept for reuse, unless they are large and were mostly unused. */
  clear(): this {
    if (this.#data.bytes.length > Math.max(8 * this.bytes, 1024 * 1024)) this.#data = new Packer();
    if (this.#capacity > Math.max(8 * this.size, 4096)) {
      this.#items = newItems(INITIAL_ROWS);
      this.#numbers = new Int32Array(INITIAL_ROWS * NUMBER_WIDTH);
      this.#buckets = new Int32Array(2 * INITIAL_ROWS * BUCKET_WIDTH);
    } else if (this.size > 0) {
      this.#items.fill(undefined, 0, this.size * ITEM_WIDTH);
      this.#buckets.fill(0);
    }
    this.size = 0;
    this.#tableBits = 0;
    this.#staged.length = 0;
    this.#appliedBytes = 0;
    this.dropStaged();
    return this;
  }

  *[Symbol.iterator](): Generator<[storeKey: StoreKey, bytes: Uint8Array | null]> {
    for (let index = 0; index < this.size; index++) yield [this.storeKeyAt(index), this.bytesAt(index)];
  }

  get #capacity(): number {
    return this.#numbers.length / NUMBER_WIDTH;
  }

  /** Returns the index of a key, which is added if it is new. */
  #indexFor(hash: number, table: Table<unknown>, owner: string, key: string): number {
    if (this.size === this.#capacity) this.#grow();
    const bucket = this.#bucketOf(hash, table, owner, key);
    if (this.#buckets[bucket + 1] !== 0) return (this.#buckets[bucket + 1] as number) - 1;
    const index = this.size++;
    this.#tableBits |= table.bits;
    this.#buckets[bucket] = hash;
    this.#buckets[bucket + 1] = index + 1;
    this.#items[index * ITEM_WIDTH] = table;
    this.#items[index * ITEM_WIDTH + 1] = owner;
    this.#items[index * ITEM_WIDTH + 2] = key;
    this.#numbers[index * NUMBER_WIDTH + 2] = hash;
    return index;
  }

  #setAt(index: number, object: unknown, start: number, length: number): void {
    this.#items[index * ITEM_WIDTH + 3] = object;
    this.#numbers[index * NUMBER_WIDTH] = start;
    this.#numbers[index * NUMBER_WIDTH + 1] = length;
  }

  /** Returns the bucket that holds a key, or else the empty bucket in which the key belongs. */
  #bucketOf(hash: number, table: Table<unknown>, owner: string, key: string): number {
    const buckets = this.#buckets;
    const mask = buckets.length - 1;
    for (let bucket = (hash << 1) & mask; ; bucket = (bucket + BUCKET_WIDTH) & mask) {
      const indexPlusOne = buckets[bucket + 1] as number;
      if (indexPlusOne === 0) return bucket;
      if (buckets[bucket] !== hash) continue;
      const index = indexPlusOne - 1;
      if (this.keyAt(index) === key && this.ownerAt(index) === owner && this.tableAt(index).name === table.name)
        return bucket;
    }
  }

  #grow(): void {
    const old = this.#buckets;
    const buckets = new Int32Array(old.length * 2);
    const mask = buckets.length - 1;
    for (let from = 0; from < old.length; from += BUCKET_WIDTH) {
      if (old[from + 1] === 0) continue;
      let bucket = ((old[from] as number) << 1) & mask;
      while (buckets[bucket + 1] !== 0) bucket = (bucket + BUCKET_WIDTH) & mask;
      buckets[bucket] = old[from] as number;
      buckets[bucket + 1] = old[from + 1] as number;
    }
    this.#buckets = buckets;
    this.#items = this.#items.concat(newItems(this.#capacity));
    const numbers = new Int32Array(this.#numbers.length * 2);
    numbers.set(this.#numbers);
    this.#numbers = numbers;
  }
}

/** Whether to keep a row's decoded value after its commit. The rows of blocks are many, and seldom read again. */
const isWorthKeeping = (table: Table<unknown>): boolean => table.isImmutable && table.rowsPerBlock === undefined;

const newItems = (rows: number): unknown[] => Array(rows * ITEM_WIDTH).fill(undefined);
