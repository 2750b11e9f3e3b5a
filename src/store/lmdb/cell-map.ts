import type { Cell } from '../cells.js';

const LENGTH_BYTES = 4;
const DELETED = -1;
/** A slot holds a cell's hash, its place in `cells` plus one, and the offset of its value. */
const SLOT = 3;
const FIRST_SLOTS = 1024;

/**
 * A map from cells to bytes, in two flat buffers that can be used again. As a `Map` of `Buffer`s, the values that wait
 * for a checkpoint cost more in garbage collection, cache misses and page faults than they cost to write.
 */
export class CellMap {
  /** In the order in which they were first set. */
  readonly cells: Cell[] = [];
  #slots: Int32Array;
  #bytes: Buffer;
  #end = 0;

  /** Takes over the buffers of a map that is no longer read, unless they were mostly empty. */
  constructor(spent?: CellMap) {
    const isWorthIt = spent !== undefined && spent.#end * 8 > spent.#bytes.length;
    this.#slots = isWorthIt ? spent.#slots.fill(0) : new Int32Array(FIRST_SLOTS * SLOT);
    this.#bytes = isWorthIt ? spent.#bytes : Buffer.alloc(0);
  }

  /** `null` if the cell is set as deleted. The value is a view, which lasts until the map is spent. */
  get(cell: Cell): Uint8Array | null | undefined {
    const slot = this.#find(cell, hashOf(cell));
    if (this.#slots[slot + 1] === 0) return undefined;
    const offset = this.#slots[slot + 2] as number;
    if (offset === DELETED) return null;
    const start = offset + LENGTH_BYTES;
    return this.#bytes.subarray(start, start + this.#bytes.readUInt32LE(offset));
  }

  set(cell: Cell, value: Uint8Array | undefined): void {
    if (this.cells.length * 2 * SLOT >= this.#slots.length) this.#grow();
    const hash = hashOf(cell);
    const slot = this.#find(cell, hash);
    this.#slots[slot] = hash;
    this.#slots[slot + 1] ||= this.cells.push(cell);
    this.#slots[slot + 2] = value ? this.#keep(value) : DELETED;
  }

  /** The cell's slot, or else the free one that it would take. */
  #find(cell: Cell | undefined, hash: number): number {
    const slots = this.#slots;
    const mask = slots.length / SLOT - 1;
    for (let i = hash & mask; ; i = (i + 1) & mask) {
      const place = slots[i * SLOT + 1] as number;
      if (place === 0 || (slots[i * SLOT] === hash && this.cells[place - 1] === cell)) return i * SLOT;
    }
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Int32Array(old.length * 4);
    for (let slot = 0; slot < old.length; slot += SLOT) {
      if (old[slot + 1] !== 0)
        this.#slots.set(old.subarray(slot, slot + SLOT), this.#find(undefined, old[slot] as number));
    }
  }

  #keep(value: Uint8Array): number {
    const offset = this.#end;
    this.#end += LENGTH_BYTES + value.length;
    if (this.#end > this.#bytes.length) {
      const larger = Buffer.allocUnsafeSlow(this.#end * 4);
      this.#bytes.copy(larger, 0, 0, offset);
      this.#bytes = larger;
    }
    this.#bytes.writeUInt32LE(value.length, offset);
    this.#bytes.set(value, offset + LENGTH_BYTES);
    return offset;
  }
}

/** Random, so that nobody can choose keys that collide. */
const SEED = (Math.random() * 2 ** 32) | 0;

function hashOf(cell: Cell): number {
  let hash = SEED;
  for (let i = 0; i < cell.length; i++) {
    hash = Math.imul(hash ^ cell.charCodeAt(i), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}
