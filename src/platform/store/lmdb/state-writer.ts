import { comparatorFor, compareKeys, type StoreKey, type Table } from '../keys.js';
import type { RowMap } from '../row-map.js';
import { type Block, BlockWriter } from './block.js';
import { committed, type Environment } from './environment.js';
import { countBelow } from './sorted-list.js';
import { type StateReader, toggleKeyInChecksum } from './state-reader.js';

/**
 * How many bytes one transaction writes before it yields to other work. A rewritten page is free only two transactions
 * later, so this also bounds the free pages in the file.
 */
const SLICE_BYTES = 256 * 1024;
/** What a write counts for in a slice besides its own bytes. */
const WRITE_BYTES = 256;

/** The rows of one table and owner, as indexes in a `RowMap`. */
export interface Partition {
  readonly table: Table<unknown>;
  readonly owner: string;
  readonly indexes: readonly number[];
}

/** A key of the state file with its new value, or with `null` to delete it. */
type Write = [key: string, value: Uint8Array | null];

/** Rows in the order of their keys. */
interface SortedRows {
  keys: string[];
  values: (Uint8Array | null)[];
}

/** Writes rows into a state file, and merges those of tables in blocks with the blocks that are there. */
export class StateWriter {
  readonly #blockWriter = new BlockWriter();

  constructor(
    private readonly db: Environment,
    private readonly reader: StateReader,
  ) {}

  /**
   * Writes the partitions' rows in several transactions, and yields after each. Writing the same rows again changes
   * nothing. Nothing else may write to the file meanwhile.
   */
  async *write(rows: RowMap, partitions: Iterable<Partition>): AsyncGenerator<void> {
    const { db } = this;
    let [slice, bytes]: [Write[], number] = [[], 0];
    const writeSlice = (): void => {
      for (const [key, value] of slice) void (value ? db.put(key, value) : db.remove(key));
    };
    for (const partition of partitions) {
      const groups = partition.table.rowsPerBlock ? this.#blockWrites(rows, partition) : rowWrites(rows, partition);
      for (const writes of groups) {
        for (const write of writes) {
          slice.push(write);
          bytes += WRITE_BYTES + (write[1]?.length ?? 0);
        }
        if (bytes < SLICE_BYTES) continue;
        await committed(db.batch(writeSlice));
        [slice, bytes] = [[], 0];
        yield;
      }
    }
    if (slice.length > 0) await committed(db.batch(writeSlice));
  }

  /**
   * Yields, for each stored block that the rows fall into, the writes that replace it, which must commit together. It
   * goes from the highest key down, so that one seek finds both a block and which of the rows belong in it.
   */
  *#blockWrites(rows: RowMap, { table, owner, indexes }: Partition): Generator<Write[]> {
    const changes = sorted(rows, indexes);
    for (let end = changes.keys.length; end > 0; ) {
      const stored = this.reader.blockOf(table.at(owner, changes.keys[end - 1]));
      const first = stored ? countBelow(changes.keys, stored.start.key, end) : 0;
      const merged = merge(stored?.block, changes, first, end);
      const lastKey = stored?.block?.keys.at(-1);
      const isAppended = lastKey === undefined || compareKeys(lastKey, changes.keys[first] as string) < 0;
      // A damaged block stays as it is, for `holdline check` to find, and the rows go into a block after it.
      const start = stored && !stored.block ? table.at(owner, changes.keys[first]) : (stored?.start ?? table.at(owner));
      end = first;
      if (stored && !stored.block && merged.keys.length === 0) continue;
      yield merged.keys.length === 0 ? [[String(start), null]] : this.#toBlocks(start, merged, isAppended);
    }
  }

  /** Rows that were appended fill their blocks. Otherwise the blocks are equally full, since more rows may fall into any. */
  #toBlocks(start: StoreKey, { keys, values }: SortedRows, isAppended: boolean): Write[] {
    const { table, owner } = start;
    const most = table.rowsPerBlock as number;
    const rowsPerBlock = isAppended ? most : Math.ceil(keys.length / Math.ceil(keys.length / most));
    const writer = this.#blockWriter;
    const writes: Write[] = [];
    let blockKey = String(start);
    for (let i = 0; i < keys.length; i++) {
      const [key, value] = [keys[i] as string, values[i] as Uint8Array];
      if (writer.rows < rowsPerBlock && writer.add(key, value)) continue;
      writes.push([blockKey, writer.finish(blockKey)]);
      blockKey = String(table.at(owner, key));
      writer.add(key, value);
    }
    writes.push([blockKey, writer.finish(blockKey)]);
    return writes;
  }
}

function* rowWrites(rows: RowMap, { indexes }: Partition): Generator<Write[]> {
  for (const index of indexes) {
    const text = String(rows.storeKeyAt(index));
    const bytes = rows.bytesAt(index);
    yield [[text, bytes && toggleKeyInChecksum(Buffer.from(bytes), text)]];
  }
}

function sorted(rows: RowMap, indexes: readonly number[]): SortedRows {
  const keys = indexes.map((index) => rows.keyAt(index));
  const compare = comparatorFor(keys);
  const order = keys.map((_, i) => i).sort((a, b) => compare(keys[a] as string, keys[b] as string));
  return { keys: order.map((i) => keys[i] as string), values: order.map((i) => rows.bytesAt(indexes[i] as number)) };
}

/** Returns the rows of a block with the changes from `first` up to `end` applied. No deleted row is among them. */
function merge(block: Block | undefined, changes: SortedRows, first: number, end: number): SortedRows {
  const merged: SortedRows = { keys: [], values: [] };
  const add = (key: string, value: Uint8Array | null | undefined): void => {
    if (!value) return;
    merged.keys.push(key);
    merged.values.push(value);
  };
  const oldKeys = block?.keys ?? [];
  let [old, next] = [0, first];
  while (old < oldKeys.length || next < end) {
    const [oldKey, newKey] = [oldKeys[old], next < end ? changes.keys[next] : undefined];
    const order = oldKey === undefined ? 1 : newKey === undefined ? -1 : compareKeys(oldKey, newKey);
    if (order < 0) add(oldKey as string, block?.valueAt(old));
    else add(newKey as string, changes.values[next++]);
    if (order <= 0) old++;
  }
  return merged;
}
