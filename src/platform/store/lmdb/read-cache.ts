import { compareKeys, hasNativeOrder, type StoreKey } from '../keys.js';
import { NOT_FOUND, RowMap } from '../row-map.js';
import type { Gap, StateReader, StoredBlock } from './state-reader.js';

const MAX_BYTES = 4 * 1024 * 1024;
const MAX_ROWS = 20_000;
const MAX_VALUE_BYTES = 1024;
const SEEN_BUCKETS = 16_384;
const MAX_OWNERS_WITH_GAPS = 20_000;
const GAPS_PER_OWNER = 4;

/** Reads values from a state file, and remembers enough that a usual send reads nothing from it. */
export class ReadCache {
  /** The keys that are read repeatedly, such as the rules of a busy conversation. Most of them have no row. */
  #rows = new RowMap();
  /** The hashes of recently read keys. A key is cached on its second read, so one that is read once takes no space. */
  readonly #seenHashes = new Int32Array(SEEN_BUCKETS);
  /**
   * The gaps that the latest misses fell into, by table and owner. A client's deduplication keys are adjacent, so one
   * gap shows that all of its next keys are new.
   */
  readonly #gaps = new Map<string, Map<string, Gap[]>>();

  /** The block that was read last. A sweep or a batch reads its rows one after another. */
  #lastBlock: StoredBlock | undefined;

  constructor(private readonly reader: StateReader) {}

  get(storeKey: StoreKey): unknown {
    if (storeKey.table.rowsPerBlock !== undefined && this.#isInGap(storeKey)) return undefined;
    const index = this.#rows.find(storeKey);
    if (index !== NOT_FOUND) return this.#rows.valueAt(index);
    const found = this.reader.search(storeKey, (key) => this.#blockOf(key));
    if (found && !(found instanceof Uint8Array)) return this.#addGap(storeKey, found);
    if (this.#isRepeatRead(storeKey) && (found?.length ?? 0) <= MAX_VALUE_BYTES) {
      if (this.#rows.bytes > MAX_BYTES || this.#rows.size >= MAX_ROWS) this.#rows = new RowMap();
      this.#rows.setBytes(storeKey, found);
    }
    return found && storeKey.decode(found);
  }

  clear(): void {
    this.#rows = new RowMap();
    this.#gaps.clear();
    this.#lastBlock = undefined;
  }

  #blockOf(storeKey: StoreKey): StoredBlock | undefined {
    const { table, owner, key } = storeKey;
    const { start, block } = this.#lastBlock ?? {};
    const isInLast =
      start?.table === table &&
      start.owner === owner &&
      compareKeys(start.key, key) <= 0 &&
      compareKeys(key, block?.keys.at(-1) ?? '') <= 0;
    if (!isInLast) this.#lastBlock = this.reader.blockOf(storeKey);
    return this.#lastBlock;
  }

  #isInGap({ table, owner, key }: StoreKey): boolean {
    const gaps = this.#gaps.get(table.name)?.get(owner);
    if (!gaps) return false;
    for (const { after, before } of gaps) if (after < key && (before === undefined || key < before)) return true;
    return false;
  }

  #addGap({ table, owner }: StoreKey, gap: Gap): undefined {
    if (!hasNativeOrder(gap.after) || !hasNativeOrder(gap.before ?? '')) return;
    const byOwner = this.#gaps.get(table.name) ?? new Map<string, Gap[]>();
    this.#gaps.set(table.name, byOwner);
    if (byOwner.size >= MAX_OWNERS_WITH_GAPS) byOwner.clear();
    byOwner.set(owner, [gap, ...(byOwner.get(owner) ?? []).slice(0, GAPS_PER_OWNER - 1)]);
  }

  #isRepeatRead({ hash }: StoreKey): boolean {
    const bucket = hash & (SEEN_BUCKETS - 1);
    const isRepeat = this.#seenHashes[bucket] === hash;
    this.#seenHashes[bucket] = hash;
    return isRepeat;
  }
}
