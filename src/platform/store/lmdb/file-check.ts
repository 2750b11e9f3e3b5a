// LMDB trusts its file: it maps it into memory, and reading a page that was cut off ends the process with SIGBUS. So the
// file is checked with plain reads before LMDB opens it. The offsets are those of LMDB's structures on a 64-bit machine.

import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { StartError } from '../../../lib/start-error.js';

const MAGIC = 0xbeefc0de;
const META = { magic: 24, pageBytes: 48, freeRoot: 88, mainRoot: 136, lastPage: 144, transaction: 152, end: 160 };
const PAGE = { flags: 18, pointerBytes: 20, end: 24 };
const NODE = { flags: 4, keyBytes: 6, end: 8 };
const [BRANCH_PAGE, LEAF_PAGE] = [1, 2];
const OVERFLOW_NODE = 1;
const NO_ROOT = -1;
const IS_LAYOUT_KNOWN = ['x64', 'arm64'].includes(process.arch);

/** A file that holds the store's rows cannot be opened, so there is nothing for a repair to read. */
export class UnreadableFileError extends StartError {
  constructor(path: string, problem: string) {
    super(
      `${path} is damaged: ${problem}; restore a backup, or put back the whole directory from one copy, since holdline repair needs this file`,
    );
  }
}

const numberAt = (bytes: Buffer, at: number): number => Number(bytes.readBigInt64LE(at));

/** Throws if an LMDB file is cut short, or if its header or its root pages are overwritten. An empty file passes. */
export function checkLmdbFile(path: string): void {
  if (!IS_LAYOUT_KNOWN || !statSync(path, { throwIfNoEntry: false })?.size) return;
  const descriptor = openSync(path, 'r');
  try {
    for (;;) {
      const file = new LmdbFile(path, descriptor);
      try {
        file.check();
        return;
      } catch (error) {
        // A running broker may have reused a page since the header was read.
        if (new LmdbFile(path, descriptor).meta.equals(file.meta)) throw error;
      }
    }
  } finally {
    closeSync(descriptor);
  }
}

class LmdbFile {
  /** The newer of the file's two meta pages. */
  readonly meta: Buffer;
  readonly #pageBytes: number;
  readonly #pages: number;

  constructor(
    private readonly path: string,
    private readonly descriptor: number,
  ) {
    const first = this.#readMeta(0);
    this.#pageBytes = first.readUInt32LE(META.pageBytes);
    if (this.#pageBytes < 512 || this.#pageBytes > 65_536) throw this.#overwritten();
    const second = this.#readMeta(this.#pageBytes);
    this.meta = numberAt(second, META.transaction) > numberAt(first, META.transaction) ? second : first;
    this.#pages = Math.floor(fstatSync(descriptor).size / this.#pageBytes);
  }

  check(): void {
    const [freeRoot, mainRoot] = [numberAt(this.meta, META.freeRoot), numberAt(this.meta, META.mainRoot)];
    for (const root of [freeRoot, mainRoot]) if (root !== NO_ROOT) this.#readTreePage(root);
    const lastPage = numberAt(this.meta, META.lastPage);
    if (lastPage < this.#pages) return;
    // LMDB never writes a page that is freed by the transaction that took it, so a sound file may lack its last pages.
    let missing = lastPage + 1 - this.#pages;
    for (const [first, count] of this.#freeRuns(freeRoot))
      missing -= Math.max(0, first + count - Math.max(first, this.#pages));
    if (missing === 0) return;
    // The file is almost surely cut short. Before it is refused, a walk of its rows must find the page that is gone.
    for (const _ of this.#values(mainRoot));
  }

  /** A record of the free list is a count and then page numbers. A negative item is the length of the run that follows. */
  *#freeRuns(root: number): Generator<[first: number, count: number]> {
    for (const list of this.#values(root)) {
      const end = Math.min(list.length, 8 * (numberAt(list, 0) + 1));
      for (let at = 8, count = 1; at < end; at += 8) {
        const item = numberAt(list, at);
        if (item > 0) yield [item, count];
        count = item < 0 ? -item : 1;
      }
    }
  }

  *#values(number: number): Generator<Buffer> {
    if (number === NO_ROOT) return;
    const page = this.#readTreePage(number);
    for (let pointer = 0; pointer < page.readUInt16LE(PAGE.pointerBytes); pointer += 2) {
      const node = page.subarray(PAGE.end + page.readUInt16LE(PAGE.end + pointer));
      if (page.readUInt16LE(PAGE.flags) & BRANCH_PAGE) {
        yield* this.#values(node.readUIntLE(0, 6));
        continue;
      }
      const [data, length] = [node.subarray(NODE.end + node.readUInt16LE(NODE.keyBytes)), node.readUInt32LE(0)];
      const isInPages = node.readUInt16LE(NODE.flags) & OVERFLOW_NODE;
      yield isInPages ? this.#read(numberAt(data, 0) * this.#pageBytes + PAGE.end, length) : data.subarray(0, length);
    }
  }

  #readMeta(position: number): Buffer {
    const meta = this.#read(position, META.end);
    if (meta.readUInt32LE(META.magic) !== MAGIC) throw this.#overwritten();
    return meta;
  }

  #readTreePage(number: number): Buffer {
    const page = this.#read(number * this.#pageBytes, this.#pageBytes);
    if (numberAt(page, 0) !== number || !(page.readUInt16LE(PAGE.flags) & (BRANCH_PAGE | LEAF_PAGE)))
      throw this.#overwritten();
    return page;
  }

  #read(position: number, length: number): Buffer {
    if (position < 0 || position + length > fstatSync(this.descriptor).size)
      throw new UnreadableFileError(this.path, 'it is cut short');
    const bytes = Buffer.alloc(length);
    readSync(this.descriptor, bytes, 0, length, position);
    return bytes;
  }

  #overwritten(): UnreadableFileError {
    return new UnreadableFileError(this.path, 'it has been overwritten');
  }
}
