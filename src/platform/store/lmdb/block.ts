// A block holds consecutive rows of one owner, as one value of the state file:
//
//   CRC-32 of the directory (4 bytes) | length of the directory (2 bytes) | directory | data
//
// The directory is MessagePack, with six items for each row: how many characters its key shares with the key before,
// the rest of its key, the number of its base row (0 for none), how many bytes at the start and at the end of its value
// are those of the base row, and how many lie between. The data has those bytes in between, and the value's own
// checksum. So damage to the data costs only the rows that use it, and damage to the directory costs the block.

import { crc32 } from 'node:zlib';
import { Packer } from '../../../../protocol/pack.js';
import { unpackAll } from '../../../../protocol/unpack.js';
import { CHECKSUM_BYTES } from '../codec.js';

const HEADER_BYTES = 6;
const ITEMS_PER_ROW = 6;
/** A block of this size fills one page of LMDB. Only a block with a single row may be larger. */
const MAX_BLOCK_BYTES = 4096 - 32;
/** How many of the latest base rows a new row is compared with. */
const BASES_TRIED = 8;
/** A base row is used if it starts with this many of a value's bytes, or with a third of a shorter value. */
const GOOD_PREFIX_BYTES = 32;

/** The checksum covers the block's key in the state file too, so that a block under a damaged key is noticed. */
const checksumOf = (directory: Uint8Array, blockKey: string): number => crc32(directory, crc32(blockKey));

/** A block that has been read. Its keys are decoded at once, and a value only when it is asked for. */
export class Block {
  readonly keys: string[] = [];
  /** Where each row's bytes start in `bytes`. */
  readonly #starts: number[] = [];

  private constructor(
    private readonly bytes: Uint8Array,
    private readonly items: unknown[],
    dataStart: number,
  ) {
    let [key, start] = ['', dataStart];
    for (let i = 0; i < items.length; i += ITEMS_PER_ROW) {
      key = key.slice(0, items[i] as number) + (items[i + 1] as string);
      this.keys.push(key);
      this.#starts.push(start);
      start += (items[i + 5] as number) + CHECKSUM_BYTES;
    }
  }

  /** Returns `undefined` if the directory is damaged. */
  static parse(stored: Buffer, blockKey: string): Block | undefined {
    if (stored.length < HEADER_BYTES) return undefined;
    const bytes = new Uint8Array(stored.buffer, stored.byteOffset, stored.length);
    const dataStart = HEADER_BYTES + stored.readUInt16LE(4);
    const directory = bytes.subarray(HEADER_BYTES, dataStart);
    if (checksumOf(directory, blockKey) !== stored.readUInt32LE(0)) return undefined;
    return new Block(bytes, unpackAll(directory), dataStart);
  }

  valueAt(index: number): Uint8Array {
    const { bytes } = this;
    const items = this.items as number[];
    const item = index * ITEMS_PER_ROW;
    const start = this.#starts[index] as number;
    const base = (items[item + 2] as number) - 1;
    const middle = items[item + 5] as number;
    if (base < 0) return bytes.subarray(start, start + middle + CHECKSUM_BYTES);
    const [prefix, suffix] = [items[item + 3] as number, items[item + 4] as number];
    const baseStart = this.#starts[base] as number;
    const baseEnd = baseStart + (items[base * ITEMS_PER_ROW + 5] as number);
    const value = Buffer.allocUnsafe(prefix + middle + suffix + CHECKSUM_BYTES);
    copy(bytes, baseStart, prefix, value, 0);
    copy(bytes, start, middle, value, prefix);
    copy(bytes, baseEnd - suffix, suffix, value, prefix + middle);
    copy(bytes, start + middle, CHECKSUM_BYTES, value, prefix + middle + suffix);
    return value;
  }
}

/** Builds blocks, one after another. */
export class BlockWriter {
  rows = 0;
  readonly #directory = new Packer();
  readonly #data = new Packer();
  /** The rows that are stored whole, which later rows can be based on. */
  #bases: { number: number; value: Uint8Array }[] = [];
  #lastKey = '';

  /** Adds a row, whose key must be the highest so far. Returns false, and adds nothing, if the block is full. */
  add(key: string, value: Uint8Array): boolean {
    const directory = this.#directory;
    const data = this.#data;
    const length = Math.max(0, value.length - CHECKSUM_BYTES);
    let [base, prefix, suffix] = [0, 0, 0];
    const goodPrefix = Math.min(GOOD_PREFIX_BYTES, length / 3);
    for (let i = this.#bases.length - 1; base === 0 && i >= Math.max(0, this.#bases.length - BASES_TRIED); i--) {
      const { number, value: other } = this.#bases[i] as { number: number; value: Uint8Array };
      const otherLength = other.length - CHECKSUM_BYTES;
      const shorter = Math.min(length, otherLength);
      let same = 0;
      while (same < shorter && value[same] === other[same]) same++;
      if (same < goodPrefix) continue;
      base = number;
      prefix = same;
      while (prefix + suffix < shorter && value[length - 1 - suffix] === other[otherLength - 1 - suffix]) suffix++;
    }
    const middle = length - prefix - suffix;
    const shared = sharedStart(this.#lastKey, key);
    const directoryEnd = directory.end;
    directory.value(shared);
    directory.value(key.slice(shared));
    directory.value(base);
    directory.value(prefix);
    directory.value(suffix);
    directory.value(middle);
    if (this.rows > 0 && HEADER_BYTES + directory.end + data.end + middle + CHECKSUM_BYTES > MAX_BLOCK_BYTES) {
      directory.end = directoryEnd;
      return false;
    }
    data.reserve(middle + CHECKSUM_BYTES);
    copy(value, prefix, middle, data.bytes, data.end);
    copy(value, length, CHECKSUM_BYTES, data.bytes, data.end + middle);
    data.end += middle + CHECKSUM_BYTES;
    this.rows++;
    this.#lastKey = key;
    if (base === 0) this.#bases.push({ number: this.rows, value });
    return true;
  }

  /** Returns the block of the rows that were added, and starts a new one. */
  finish(blockKey: string): Buffer {
    const directory = this.#directory.slice(0, this.#directory.end);
    const block = Buffer.allocUnsafe(HEADER_BYTES + directory.length + this.#data.end);
    block.writeUInt32LE(checksumOf(directory, blockKey), 0);
    block.writeUInt16LE(directory.length, 4);
    block.set(directory, HEADER_BYTES);
    block.set(this.#data.slice(0, this.#data.end), HEADER_BYTES + directory.length);
    this.#directory.end = 0;
    this.#data.end = 0;
    this.#bases = [];
    this.#lastKey = '';
    this.rows = 0;
    return block;
  }
}

/** How many UTF-16 units two keys start with in common, short of splitting a character in two. */
function sharedStart(a: string, b: string): number {
  const shorter = Math.min(a.length, b.length);
  let count = 0;
  while (count < shorter && a.charCodeAt(count) === b.charCodeAt(count)) count++;
  return count > 0 && (a.charCodeAt(count - 1) & 0xfc00) === 0xd800 ? count - 1 : count;
}

/** Copies bytes. Most runs are short, and a loop copies those faster than a view can be made. */
function copy(from: Uint8Array, start: number, length: number, to: Uint8Array, at: number): void {
  if (length > 48) to.set(from.subarray(start, start + length), at);
  else for (let i = 0; i < length; i++) to[at + i] = from[start + i] as number;
}
