import { type Cell, compareKeys, partitionOf } from '../cells.js';
import type { RawRange, Writes } from '../engine.js';
import { CellMap } from './cell-map.js';

/** A row, or with no value the mark of its deletion. */
export type LayerRow = [cell: Cell, value: Uint8Array | null | undefined];

interface Partition {
  cells: Cell[];
  sorted: boolean;
}

/** Writes that are safe in the journal but not yet in the state file, held in memory for readers. */
export class Layer {
  /** The size and the newest of the journal records that it covers. */
  journalBytes = 0;
  lastRecord = 0;
  readonly #values: CellMap;
  readonly #partitions = new Map<string, Partition>();
  /** Most cells are only ever read by their address, so they are grouped when a scan or a checkpoint needs it. */
  #grouped = 0;

  /** It takes over the memory of a layer that a checkpoint is done with. */
  constructor(spent?: Layer) {
    this.#values = new CellMap(spent ? spent.#values : undefined);
  }

  add(record: number, bytes: number, writes: Writes): void {
    this.lastRecord = record;
    this.journalBytes += bytes;
    for (const [cell, value] of writes) this.#values.set(cell, value);
  }

  /** `null` if the layer deletes the cell, and `undefined` if it says nothing of it. */
  get(cell: Cell): Uint8Array | null | undefined {
    return this.#values.get(cell);
  }

  *scan({ partition, after, before, reverse }: RawRange): Generator<LayerRow> {
    const found = this.#group().get(partition);
    if (!found) return;
    if (!found.sorted) found.cells.sort(compareKeys);
    found.sorted = true;
    const first = countWhile(found.cells, (cell) => compareKeys(cell, after) <= 0);
    const end = countWhile(found.cells, (cell) => compareKeys(cell, before) < 0);
    for (let i = first; i < end; i++) {
      const cell = found.cells[reverse ? end - 1 - (i - first) : i] as Cell;
      yield [cell, this.get(cell)];
    }
  }

  /** Every row, with neighbours together so that a checkpoint copies each page once. */
  *rows(): Generator<LayerRow> {
    for (const { cells } of this.#group().values()) {
      // A scan may sort the list while a checkpoint is paused half way through it.
      for (const cell of cells.slice()) yield [cell, this.get(cell)];
    }
  }

  #group(): Map<string, Partition> {
    for (const cell of this.#values.cells.slice(this.#grouped)) {
      const name = partitionOf(cell);
      const partition = this.#partitions.get(name);
      if (partition) {
        partition.sorted &&= compareKeys(partition.cells.at(-1) as Cell, cell) < 0;
        partition.cells.push(cell);
      } else this.#partitions.set(name, { cells: [cell], sorted: true });
    }
    this.#grouped = this.#values.cells.length;
    return this.#partitions;
  }
}

function countWhile(cells: readonly Cell[], holds: (cell: Cell) => boolean): number {
  let low = 0;
  for (let high = cells.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (holds(cells[middle] as Cell)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Merges two ordered runs of rows. Where both have a cell, the newer wins. */
export function* overlay(newer: Iterator<LayerRow>, older: Iterable<LayerRow>, reverse: boolean): Generator<LayerRow> {
  const direction = reverse ? -1 : 1;
  let next = newer.next();
  for (const row of older) {
    let shadowed = false;
    for (; !next.done && direction * compareKeys(next.value[0], row[0]) <= 0; next = newer.next()) {
      shadowed = next.value[0] === row[0];
      yield next.value;
    }
    if (!shadowed) yield row;
  }
  for (; !next.done; next = newer.next()) yield next.value;
}
