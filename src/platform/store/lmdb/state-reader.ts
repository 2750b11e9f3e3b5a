import { crc32 } from 'node:zlib';
import type { RangeOptions, Transaction } from 'lmdb';
import { CHECKSUM_BYTES } from '../codec.js';
import { DamagedRowError } from '../damage.js';
import type { RawRange, RawRow } from '../engine.js';
import { compareKeys, LEVEL_SEPARATOR, PART_SEPARATOR, type StoreKey, splitKey, type Table } from '../keys.js';
import type { TableRegistry } from '../table-registry.js';
import { Block } from './block.js';
import type { Environment } from './environment.js';
import { META_KEY } from './meta.js';
import { countBelow } from './sorted-list.js';

/** The keys of one owner that lie strictly between two bounds, and of which none has a row. */
export interface Gap {
  after: string;
  before: string | undefined;
}

/** A block of the state file. It holds the owner's rows from its `start` up to the `start` of the next. */
export interface StoredBlock {
  start: StoreKey;
  /** The rows, unless the block's directory is damaged. */
  block: Block | undefined;
}

/** A text that sorts after every key that starts with `prefix`, which must end with a separator. */
const endOf = (prefix: string): string => prefix.slice(0, -1) + PART_SEPARATOR;

/**
 * Mixes a row's key into its checksum in place, or takes it out again. The state file holds rows in the mixed form, so
 * that a row under a damaged key is not taken for another.
 */
export function toggleKeyInChecksum(bytes: Buffer, text: string): Buffer {
  const at = bytes.length - CHECKSUM_BYTES;
  if (at >= 0) bytes.writeInt32LE(bytes.readInt32LE(at) ^ crc32(text), at);
  return bytes;
}

/** Reads rows from a state file, whether they stand alone or in blocks. With a `transaction`, it reads that snapshot. */
export class StateReader {
  constructor(
    private readonly db: Environment,
    private readonly transaction?: Transaction,
  ) {}

  get(storeKey: StoreKey): Uint8Array | undefined {
    const found = this.search(storeKey);
    return found instanceof Uint8Array ? found : undefined;
  }

  /** Like `get`, but a large row in a block is not copied out of the file. The bytes are valid until the next read. */
  borrow(storeKey: StoreKey): Uint8Array | undefined {
    const { table, key } = storeKey;
    if (table.rowsPerBlock === undefined || this.transaction) return this.get(storeKey);
    const text = this.#blockKeyOf(storeKey);
    const stored = this.db.getBinaryFast(text);
    if (!stored) return undefined;
    const block = intact(storedBlock(table, text, Buffer.from(stored.buffer, stored.byteOffset, stored.length)));
    const index = countBelow(block.keys, key);
    return block.keys[index] === key ? block.valueAt(index) : undefined;
  }

  /**
   * Returns a row's bytes. If there is no such row and its table is in blocks, returns the gap around its key.
   * `findBlock` may stand in for `blockOf`, to use a block that has been read before.
   */
  search(storeKey: StoreKey, findBlock = (key: StoreKey) => this.blockOf(key)): Uint8Array | Gap | undefined {
    if (storeKey.table.rowsPerBlock === undefined) {
      const { db, transaction } = this;
      const text = String(storeKey);
      const bytes = transaction ? db.get(text, { transaction }) : db.getBinary(text);
      return bytes && toggleKeyInChecksum(bytes as Buffer, text);
    }
    const stored = findBlock(storeKey);
    if (!stored) return { after: '', before: this.#nextBlockStart(storeKey) };
    const block = intact(stored);
    const index = countBelow(block.keys, storeKey.key);
    const next = block.keys[index];
    if (next === storeKey.key) return block.valueAt(index);
    return { after: block.keys[index - 1] ?? stored.start.key, before: next ?? this.#nextBlockStart(storeKey) };
  }

  /** The block in which a key belongs. There is none if the key lies below the owner's first block. */
  blockOf(storeKey: StoreKey): StoredBlock | undefined {
    const { table, owner } = storeKey;
    const range = {
      start: String(storeKey),
      end: String(table.at(owner)),
      reverse: true,
      inclusiveEnd: true,
      limit: 1,
    };
    for (const { key, value } of this.#range(range)) return storedBlock(table, key, value);
    return undefined;
  }

  /** Yields the rows of a range. It ignores `limit` and `maxBytes`. */
  *scan(range: RawRange): Generator<RawRow> {
    const { table, owner, after, before, reverse } = range;
    const [low, high] = this.#boundsOf(range);
    const bounds = reverse
      ? { start: high, end: low, reverse, exclusiveStart: true, inclusiveEnd: true }
      : { start: low, end: high };
    for (const { key, value } of this.#range(bounds)) {
      const isWanted = (rowKey: string): boolean =>
        owner === undefined ||
        (compareKeys(rowKey, after) > 0 && (before === undefined || compareKeys(rowKey, before) < 0));
      yield* rowsOf(table, key, value, reverse, isWanted);
    }
  }

  /** Yields every row of the file, in the order of the keys. */
  *all(tables: TableRegistry): Generator<RawRow> {
    for (const { key, value } of this.#range({})) {
      if (key !== META_KEY) yield* rowsOf(tables.named(splitKey(key)[0]), key, value, false, () => true);
    }
  }

  /** The keys of the file that can hold rows of a range: from the first of the two, up to but not including the last. */
  #boundsOf({ table, owner, after, before }: RawRange): [low: string, high: string] {
    if (owner === undefined) {
      const high = before === undefined ? endOf(table.name + LEVEL_SEPARATOR) : String(table.at(before));
      return [endOf(String(table.at(after))), high];
    }
    const first = table.at(owner, after);
    const low = table.rowsPerBlock === undefined ? String(first) : this.#blockKeyOf(first);
    return [low, before === undefined ? endOf(String(table.at(owner))) : String(table.at(owner, before))];
  }

  /** The file's key for the block in which a key belongs, or else the key's own text. */
  #blockKeyOf(storeKey: StoreKey): string {
    const [start, end] = [String(storeKey), String(storeKey.table.at(storeKey.owner))];
    return this.#firstKey({ start, end, reverse: true, inclusiveEnd: true }) ?? start;
  }

  #nextBlockStart(storeKey: StoreKey): string | undefined {
    const prefix = String(storeKey.table.at(storeKey.owner));
    return this.#firstKey({ start: String(storeKey), end: endOf(prefix), exclusiveStart: true })?.slice(prefix.length);
  }

  #firstKey(range: RangeOptions): string | undefined {
    for (const key of this.db.getKeys({ ...range, limit: 1, transaction: this.transaction })) return key;
    return undefined;
  }

  #range(range: RangeOptions): Iterable<{ key: string; value: Buffer }> {
    return this.db.getRange({ ...range, transaction: this.transaction }) as Iterable<{ key: string; value: Buffer }>;
  }
}

function keyIn(table: Table<unknown>, text: string): StoreKey {
  const [, owner = '', key = ''] = splitKey(text);
  return table.at(owner, key);
}

const storedBlock = (table: Table<unknown>, text: string, bytes: Buffer): StoredBlock => ({
  start: keyIn(table, text),
  block: Block.parse(bytes, text),
});

function intact({ start, block }: StoredBlock): Block {
  if (!block) throw new DamagedRowError(start);
  return block;
}

/** Yields the wanted rows that one value of the file holds. */
function* rowsOf(
  table: Table<unknown>,
  text: string,
  bytes: Buffer,
  reverse: boolean,
  isWanted: (key: string) => boolean,
): Generator<RawRow> {
  if (table.rowsPerBlock === undefined) {
    const storeKey = keyIn(table, text);
    if (isWanted(storeKey.key)) yield [storeKey, toggleKeyInChecksum(bytes, text)];
    return;
  }
  const stored = storedBlock(table, text, bytes);
  const { block } = stored;
  if (!block) {
    // Nothing says which rows the block held, so one row that fails its checksum stands for them all.
    yield [stored.start, new Uint8Array(CHECKSUM_BYTES)];
    return;
  }
  const { keys } = block;
  for (let i = 0; i < keys.length; i++) {
    const index = reverse ? keys.length - 1 - i : i;
    const key = keys[index] as string;
    if (isWanted(key)) yield [table.at(stored.start.owner, key), block.valueAt(index)];
  }
}
