import { Packer } from '../../../protocol/pack.js';
import type { StoreKey } from './keys.js';

/** What `find` returns for a key that is not in the map. */
export const NOT_FOUND = -1;
/** The length of a row that is deleted. */
export const DELETED = -1;
/** The length of a row of an immutable table, until `encodeRest` encodes it. */
const NOT_ENCODED = -2;

/** A bucket of the hash table is two integers: the key's hash, and its index plus one (0 if the bucket is empty). */
const BUCKET_WIDTH = 2;
const INITIAL_ROWS = 128;
/** A staged write is four items: its key, its object, and the start and the length of its bytes. */
const STAGED_WIDTH = 4;

/**
 * A hash map from store keys to rows. The rows' bytes lie in one buffer, which the garbage collector never walks and
 * which goes to the journal as it is. Each distinct key has an index, in order of first insertion.
 */
export class RowMap {
  /** The key at each index. */
  storeKeys: StoreKey[] = [];
  /** The decoded value at each index, where the table is immutable and the value is known. */
  #objects: unknown[] = [];
  /** The start and the length of the bytes at each index. */
  #spans = new Int32Array(2 * INITIAL_ROWS);
  #buckets = new Int32Array(2 * INITIAL_ROWS * BUCKET_WIDTH);
  #data = new Packer();
  readonly #staged: unknown[] = [];
  #stagedEnd = 0;
  /** The length of `#data` without the staged writes. */
  #appliedBytes = 0;

  get size(): number {
    return this.storeKeys.length;
  }

  /** The bytes of all the rows, including those that a later write has replaced. */
  get data(): Uint8Array {
    return this.#data.slice(0, this.#appliedBytes);
  }

  get bytes(): number {
    return this.#appliedBytes;
  }

  /** Returns the index of a key, or `NOT_FOUND`. */
  find(storeKey: StoreKey): number {
    return (this.#buckets[this.#bucketOf(storeKey) + 1] as number) - 1;
  }

  /** The decoded value at an index, or `undefined` if the row is deleted. */
  valueAt(index: number): unknown {
    const object = this.#objects[index];
    if (object !== undefined || this.lengthAt(index) === DELETED) return object;
    const storeKey = this.storeKeys[index] as StoreKey;
    const value = storeKey.decode(this.bytesAt(index) as Uint8Array);
    if (isWorthKeeping(storeKey)) this.#objects[index] = value;
    return value;
  }

  /** A view of the bytes at an index, which is valid until the map is cleared, or `null` if the row is deleted. */
  bytesAt(index: number): Uint8Array | null {
    const length = this.lengthAt(index);
    return length === DELETED ? null : this.#data.slice(this.startAt(index), length);
  }

  /** Where in `data` the bytes at an index start. */
  startAt(index: number): number {
    return this.#spans[2 * index] as number;
  }

  lengthAt(index: number): number {
    return this.#spans[2 * index + 1] as number;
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
      this.#set(staged[i] as StoreKey, object, staged[i + 2] as number, length);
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
      (this.storeKeys[index] as StoreKey).table.codec.encode(this.#objects[index], data);
      this.#spans[2 * index] = start;
      this.#spans[2 * index + 1] = data.end - start;
    }
    this.#appliedBytes = data.end;
    return this;
  }

  /** Sets a row that is already encoded, or deletes it if there are no bytes. Returns its index. */
  setBytes(storeKey: StoreKey, bytes: Uint8Array | null | undefined): number {
    const start = this.#appliedBytes;
    if (bytes) this.#data.raw(bytes);
    this.#appliedBytes = this.#data.end;
    return this.#set(storeKey, undefined, start, bytes ? bytes.length : DELETED);
  }

  /** Sets all the rows of another map, which must be encoded. */
  setAll(other: RowMap): void {
    const offset = this.#appliedBytes;
    this.#data.raw(other.data);
    this.#appliedBytes = this.#data.end;
    for (let index = 0; index < other.size; index++) {
      const storeKey = other.storeKeys[index] as StoreKey;
      const object = isWorthKeeping(storeKey) ? other.#objects[index] : undefined;
      this.#set(storeKey, object, offset + other.startAt(index), other.lengthAt(index));
    }
  }

  /** Empties the map. Its buffers are kept for reuse, unless they are large and were mostly unused. */
  clear(): this {
    if (this.#data.bytes.length > Math.max(8 * this.bytes, 1024 * 1024)) this.#data = new Packer();
    if (this.#spans.length > Math.max(16 * this.size, 8192)) {
      this.#spans = new Int32Array(2 * INITIAL_ROWS);
      this.#buckets = new Int32Array(2 * INITIAL_ROWS * BUCKET_WIDTH);
    } else if (this.size > 0) this.#buckets.fill(0);
    this.storeKeys = [];
    this.#objects = [];
    this.#staged.length = 0;
    this.#appliedBytes = 0;
    this.dropStaged();
    return this;
  }

  *[Symbol.iterator](): Generator<[storeKey: StoreKey, bytes: Uint8Array | null]> {
    for (const [index, storeKey] of this.storeKeys.entries()) yield [storeKey, this.bytesAt(index)];
  }

  #set(storeKey: StoreKey, object: unknown, start: number, length: number): number {
    if (2 * this.size === this.#spans.length) this.#grow();
    const bucket = this.#bucketOf(storeKey);
    this.#buckets[bucket] = storeKey.hash;
    this.#buckets[bucket + 1] ||= this.storeKeys.push(storeKey);
    const index = (this.#buckets[bucket + 1] as number) - 1;
    this.#objects[index] = object;
    this.#spans[2 * index] = start;
    this.#spans[2 * index + 1] = length;
    return index;
  }

  /** Returns the bucket that holds a key, or else the empty bucket in which the key belongs. */
  #bucketOf(storeKey: StoreKey): number {
    const { hash } = storeKey;
    const buckets = this.#buckets;
    const mask = buckets.length - 1;
    for (let bucket = (hash << 1) & mask; ; bucket = (bucket + BUCKET_WIDTH) & mask) {
      const indexPlusOne = buckets[bucket + 1] as number;
      if (indexPlusOne === 0) return bucket;
      if (buckets[bucket] !== hash) continue;
      const other = this.storeKeys[indexPlusOne - 1] as StoreKey;
      if (other === storeKey || other.equals(storeKey)) return bucket;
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
    const spans = new Int32Array(this.#spans.length * 2);
    spans.set(this.#spans);
    this.#spans = spans;
  }
}

/** Whether to keep a row's decoded value after its commit. The rows of blocks are many, and seldom read again. */
const isWorthKeeping = ({ table }: StoreKey): boolean => table.isImmutable && table.rowsPerBlock === undefined;
