import { Codec, isIntact, type Structure } from './codec.js';
import { DamagedRowError } from './damage.js';
import { hashText } from './key-hash.js';

// Ids hold no control characters, so these separators cannot occur in them, and they sort before every character that
// can.
export const LEVEL_SEPARATOR = '\x1e';
export const PART_SEPARATOR = '\x1f';

export type StoreKeys = readonly (StoreKey | undefined)[];

/** What erasing a user does to the rows of a table that are about them. */
export type Erasure =
  /** The erasure deletes the user's rows by itself. Only a table whose owner is `user` or `device` can ask for this. */
  | 'delete'
  /** The feature's hooks remove the user's data. The text says how. */
  | { readonly custom: string }
  /** The rows stay. The text says why that is acceptable. */
  | { readonly keep: string };

export interface TablePolicy {
  /**
   * What the rows are grouped by, such as `log` or `file`. Two owners have a fixed meaning: `user` is a user's id, and
   * `device` is `compound(user, device)`. A device's rows are deleted when the broker forgets the device.
   */
  readonly owner: string;
  readonly onErase: Erasure;
}

/**
 * How a table's rows are stored. `structures`, `uuidField` and the use of blocks are part of the storage format: a released table that
 * has structures may gain one at the end of its list, and any other change needs a migration.
 */
export interface TableLayout {
  /** The fields of the table's usual values. See `Codec`. */
  readonly structures?: readonly Structure[];
  /** A text field of the structures that often holds a UUID, which is then stored as its 16 bytes. */
  readonly uuidField?: string;
  /**
   * Makes the state file keep an owner's rows together, in blocks of at most this many. It suits small rows that are
   * added in the order of their keys. A row then costs far less disk, and reading it alone costs more time.
   */
  readonly rowsPerBlock?: number;
  /**
   * No code modifies a value once it has been put or read. The store then hands the same object to every reader, and
   * encodes only the last value that a commit has for a key.
   */
  readonly isImmutable?: boolean;
}

const PLAIN_CODEC = new Codec([]);

/** A typed table. All rows of one owner, such as a user or a log, lie together and can be scanned in key order. */
export class Table<Value> {
  readonly codec: Codec;
  readonly hash: number;
  /** Three of 30 bits, chosen by the hash. A set of tables is summed up in one number, as in a Bloom filter. */
  readonly bits: number;
  readonly rowsPerBlock: number | undefined;
  readonly isImmutable: boolean;

  constructor(
    readonly name: string,
    readonly policy: TablePolicy,
    readonly layout: TableLayout = {},
  ) {
    this.codec = layout.structures ? new Codec(layout.structures, layout.uuidField) : PLAIN_CODEC;
    this.hash = hashText(name);
    this.bits = [0, 8, 16].reduce((bits, shift) => bits | (1 << ((this.hash >>> shift) % 30)), 0);
    this.rowsPerBlock = layout.rowsPerBlock;
    this.isImmutable = layout.isImmutable ?? false;
  }

  at(owner: string, key = ''): StoreKey<Value> {
    return new StoreKey(this, owner, key, 0);
  }

  /** The same as `at(other.owner, key)`, but the owner is not hashed again. */
  atOwnerOf(other: StoreKey, key: string): StoreKey<Value> {
    return new StoreKey(this, other.owner, key, other.ownerHash);
  }
}

/**
 * The address of one row: its table, its owner and its key under that owner. It remembers its hash and its text, so code that uses
 * one row again and again gains by keeping the object.
 */
export class StoreKey<Value = unknown> {
  /** Never set. It only ties the key to the type of its value. */
  declare readonly holds?: Value;
  #ownerHash: number;
  #hash = 0;
  #text = '';

  constructor(
    readonly table: Table<unknown>,
    readonly owner: string,
    readonly key: string,
    ownerHash: number,
  ) {
    this.#ownerHash = ownerHash;
  }

  get ownerHash(): number {
    this.#ownerHash ||= hashText(this.owner);
    return this.#ownerHash;
  }

  get hash(): number {
    this.#hash ||= hashText(this.key, this.ownerHash ^ this.table.hash);
    return this.#hash;
  }

  equals(other: StoreKey): boolean {
    return this.key === other.key && this.owner === other.owner && this.table.name === other.table.name;
  }

  /** Decodes the stored bytes of this row. Throws `DamagedRowError` if they do not match their checksum. */
  decode(bytes: Uint8Array): Value {
    if (!isIntact(bytes)) throw new DamagedRowError(this);
    return this.table.codec.decode(bytes) as Value;
  }

  /** The key as one text. Such texts sort by table, then by owner, then by key. */
  toString(): string {
    this.#text ||= this.table.name + LEVEL_SEPARATOR + this.owner + LEVEL_SEPARATOR + this.key;
    return this.#text;
  }
}

/**
 * Pass this in place of an owner to scan a whole table in the order of its owners. The range's bounds and each row's
 * `key` are then owners.
 */
export const EVERY_OWNER = Symbol('every owner');
export type Owner = string | typeof EVERY_OWNER;

/** Splits the text of a `StoreKey`. */
export const splitKey = (text: string): [table: string, owner: string, key: string] =>
  text.split(LEVEL_SEPARATOR) as [string, string, string];

/** Joins several ids into one owner or key. */
export function compound(...parts: string[]): string {
  return parts.join(PART_SEPARATOR);
}

export const partsOf = (compounded: string): string[] => compounded.split(PART_SEPARATOR);

/** Encodes a whole number as a key that sorts in numeric order: its length, and then its digits in base 36. */
export function sortableNumber(number: number): string {
  const digits = number.toString(36);
  return String.fromCharCode(0x60 + digits.length) + digits;
}

/** How many digits the `sortableNumber` at the start of a text has. */
export const sortableDigitsOf = (text: string): number => text.charCodeAt(0) - 0x60;

export const parseSortableNumber = (key: string): number => Number.parseInt(key.slice(1), 36);

/** Orders by code point, as UTF-8 bytes sort. JavaScript's own order puts emoji before U+E000 to U+FFFF. */
export function compareKeys(a: string, b: string): number {
  const length = Math.min(a.length, b.length);
  for (let i = 0; i < length; i++) {
    if (a.charCodeAt(i) !== b.charCodeAt(i)) return (a.codePointAt(i) as number) - (b.codePointAt(i) as number);
  }
  return a.length - b.length;
}

const UNUSUALLY_ORDERED = /[\ud800-\uffff]/;

/** Whether JavaScript's own order, which is much faster, agrees with `compareKeys` on this key and any other. */
export const hasNativeOrder = (key: string): boolean => !UNUSUALLY_ORDERED.test(key);

/** Returns the fastest function that sorts these distinct keys as `compareKeys` does. */
export const comparatorFor = (keys: readonly string[]): typeof compareKeys =>
  keys.every(hasNativeOrder) ? (a, b) => (a < b ? -1 : 1) : compareKeys;

/** The longest key that LMDB takes. PostgreSQL takes longer ones, but a store must be able to move between the two. */
export const MAX_KEY_BYTES = 1978;

/** Throws for a key that LMDB cannot hold. Once in the journal, such a key would fail every checkpoint. */
export function checkKeyLength(storeKey: StoreKey): void {
  const { table, owner, key } = storeKey;
  // A UTF-16 unit takes at most three bytes, so most keys need not be measured.
  if ((table.name.length + owner.length + key.length + 2) * 3 <= MAX_KEY_BYTES) return;
  const bytes = Buffer.byteLength(String(storeKey));
  if (bytes <= MAX_KEY_BYTES) return;
  throw new RangeError(
    `a key of the table ${table.name} has ${bytes} bytes, and the store takes at most ${MAX_KEY_BYTES}; shorten or hash it`,
  );
}
