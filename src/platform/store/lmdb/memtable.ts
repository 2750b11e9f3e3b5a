import type { RawRange } from '../engine.js';

import { RowMap } from '../row-map.js';
import type { RowOrTombstone } from './overlay.js';
import { SortedList } from './sorted-list.js';
import type { Partition } from './state-writer.js';

/** About how much of the heap a row takes, besides its bytes. */
const ROW_HEAP_BYTES = 64;
/** The same for a partition. A campaign writes only a row or two for each owner, so its partitions outweigh its rows. */
const PARTITION_HEAP_BYTES = 256;

interface MemtablePartition extends Partition {
  /** The indexes in order of insertion. */
  readonly indexes: number[];
  /** The keys for a prefix of `indexes`. The list is built and extended only when a scan needs it. */
  sortedKeys: SortedList | undefined;
}

/** The partitions of one table. */
interface TableRows {
  readonly byOwner: Map<string, MemtablePartition>;
  readonly owners: SortedList;
}

/** Writes that are safe in the journal but not yet in the state file, held in memory for readers. */
export class Memtable {
  readonly rows: RowMap;
  readonly #tables = new Map<string, TableRows>();
  #journalBytes = 0;
  #partitionCount = 0;

  /** If `recycled` is given, its buffers are reused. A checkpoint must have finished with it. */
  constructor(recycled?: Memtable) {
    this.rows = recycled?.rows.clear() ?? new RowMap();
  }

  /** A bound on what the memtable takes up, in the journal and in memory. It is 0 if there are no rows. */
  get bytes(): number {
    return this.#journalBytes + this.rows.size * ROW_HEAP_BYTES + this.#partitionCount * PARTITION_HEAP_BYTES;
  }

  add(written: RowMap, journalBytes = written.bytes): void {
    const { rows } = this;
    const firstNew = rows.size;
    rows.setAll(written);
    this.#journalBytes += journalBytes;
    for (let index = firstNew; index < rows.size; index++) this.#addToPartition(index);
  }

  *scan({ table, owner, after, before, reverse }: RawRange): Generator<RowOrTombstone> {
    const { byOwner, owners } = this.#tables.get(table.name) ?? {};
    for (const each of owner === undefined ? (owners?.between(after, before, reverse) ?? []) : [owner]) {
      const partition = byOwner?.get(each);
      if (!partition) continue;
      const keys = this.#keysOf(partition);
      for (const key of owner === undefined
        ? keys.between(undefined, undefined, reverse)
        : keys.between(after, before, reverse)) {
        const storeKey = table.at(each, key);
        yield [storeKey, this.rows.bytesAt(this.rows.find(storeKey))];
      }
    }
  }

  /** Yields the rows of each table in the order of their owners, so that a checkpoint rewrites each page once. */
  *partitions(): Generator<Partition> {
    for (const { byOwner, owners } of this.#tables.values())
      for (const owner of owners.between(undefined, undefined, false)) yield byOwner.get(owner) as Partition;
  }

  #keysOf(partition: MemtablePartition): SortedList {
    partition.sortedKeys ??= new SortedList();
    for (const index of partition.indexes.slice(partition.sortedKeys.size))
      partition.sortedKeys.add(this.rows.keyAt(index));
    return partition.sortedKeys;
  }

  #addToPartition(index: number): void {
    const table = this.rows.tableAt(index);
    const owner = this.rows.ownerAt(index);
    let tableRows = this.#tables.get(table.name);
    if (!tableRows) {
      tableRows = { byOwner: new Map(), owners: new SortedList() };
      this.#tables.set(table.name, tableRows);
    }
    if (tableRows.byOwner.get(owner)?.indexes.push(index)) return;
    tableRows.byOwner.set(owner, { table, owner, indexes: [index], sortedKeys: undefined });
    tableRows.owners.add(owner);
    this.#partitionCount++;
  }
}
