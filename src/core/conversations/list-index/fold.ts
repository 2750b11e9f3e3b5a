import type { WriteTx } from '../../../platform/store/batch.js';
import { unlessDamaged } from '../../../platform/store/damage.js';
import { sortableNumber } from '../../../platform/store/keys.js';
import { scanInChunks } from '../../../platform/store/paging.js';
import type { Row, Store } from '../../../platform/store/store.js';
import type { KindRegistry } from '../kind-registry.js';
import { type ListItem, listItemsOf } from '../list-item.js';
import { directChats } from '../tables.js';
import {
  EVERYTHING,
  filterFactsOf,
  foldedChanges,
  indexedItems,
  lastFoldNumbers,
  listChanges,
  listTotals,
  orderKeysOf,
  type Subtotal,
  withCounts,
} from './tables.js';

/** On a cluster, a send to any of its logs makes a fold start again, so it takes few at a time. */
const CHANGES_PER_COMMIT = 100;

export function markChanged(tx: WriteTx, user: string, conversation: string): void {
  tx.put(listChanges.at(user, conversation), Math.floor(Math.random() * 2 ** 32));
}

/** With more marks than this, a reader does without the index, since it must fetch all the marked items in one read. */
const MAX_MARKS = 5000;

/** The conversations for which a user's index is out of date, or `undefined` if the index is of no use for now. */
export const markedConversations = (store: Store, user: string): Promise<string[] | undefined> =>
  unlessDamaged(readMarks(store, user));

async function readMarks(store: Store, user: string): Promise<string[] | undefined> {
  if (!(await store.get(listTotals.at(user)))) return undefined;
  const marked: string[] = [];
  for await (const rows of scanInChunks(store, listChanges, user)) {
    if (rows[0]?.key === EVERYTHING || marked.length + rows.length > MAX_MARKS) return undefined;
    marked.push(...rows.map(({ key }) => key));
  }
  return marked;
}

/** Brings a user's index up to date, or builds it. A conversation that changes meanwhile stays marked as changed. */
export async function foldChanges(store: Store, kinds: KindRegistry, user: string): Promise<void> {
  await markAllIfNeeded(store, user);
  for (let after = EVERYTHING; ; ) {
    const changes = await store.scan(listChanges, user, { after, limit: CHANGES_PER_COMMIT });
    if (changes.length > 0) await foldChunk(store, kinds, user, changes);
    if (changes.length < CHANGES_PER_COMMIT) return;
    after = (changes.at(-1) as Row<number>).key;
  }
}

/** Marks each of a user's conversations as changed, if the user has no index yet or has the mark `EVERYTHING`. */
async function markAllIfNeeded(store: Store, user: string): Promise<void> {
  const [totalsKey, markKey] = [listTotals.at(user), listChanges.at(user, EVERYTHING)];
  if (!(await store.get(totalsKey))) {
    await store.transact([totalsKey], (tx, [totals]) => {
      if (totals) return;
      tx.put(totalsKey, []);
      markChanged(tx, user, EVERYTHING);
    });
  }
  const mark = await store.get(markKey);
  if (mark === undefined) return;
  for await (const rows of scanInChunks(store, directChats, user)) {
    // Reading the totals orders these marks against the folds of other nodes.
    await store.transact([totalsKey], (tx) => {
      for (const { key } of rows) markChanged(tx, user, key);
    });
  }
  await store.transact([markKey], (tx, [current]) => {
    if (current === mark) tx.delete(markKey);
  });
}

async function foldChunk(store: Store, kinds: KindRegistry, user: string, changes: Row<number>[]): Promise<void> {
  const marks = new Map(changes.map(({ key, value }) => [key, value]));
  const items = await listItemsOf(
    store,
    changes.map(({ key }) => kinds.ref(user, key)),
  );
  const reads = items.map(({ view: { ref } }) => [
    ref.log.head,
    listChanges.at(user, ref.conversation),
    indexedItems.at(user, ref.conversation),
  ]);
  await store.transact([listTotals.at(user), lastFoldNumbers.at(user), reads], (tx, [stored = [], last = 0]) => {
    let [subtotals, foldNumber] = [stored, last];
    for (const item of items) {
      const { log, conversation } = item.view.ref;
      const markKey = listChanges.at(user, conversation);
      const head = tx.get(log.head);
      // An append to a log that is marked already moves only the head. Every other change writes a new mark.
      if (tx.get(markKey) !== marks.get(conversation) || (head?.seq ?? 0) !== item.view.head.seq) continue;
      tx.delete(markKey);
      if (head && !head.isIndexed) tx.put(log.head, { ...head, isIndexed: true });
      subtotals = replaceItem(tx, subtotals, item, ++foldNumber);
    }
    tx.put(listTotals.at(user), subtotals);
    tx.put(lastFoldNumbers.at(user), foldNumber);
  });
}

/** Replaces a conversation's rows in the index, and returns the new subtotals. */
function replaceItem(tx: WriteTx, subtotals: Subtotal[], item: ListItem, foldNumber: number): Subtotal[] {
  const { view, isEmpty, order, hidden, unread, mentions } = item;
  const { user, conversation } = view.ref;
  const itemKey = indexedItems.at(user, conversation);
  const old = tx.get(itemKey);
  if (old) {
    const numberKey = foldedChanges.at(user, sortableNumber(old.foldNumber));
    for (const storeKey of [itemKey, numberKey, ...orderKeysOf(user, old)]) tx.delete(storeKey);
  }
  const others = withCounts(subtotals, conversation, old, -1);
  // A conversation that has nothing to show may still have commands to deliver.
  if (isEmpty && view.head.seq === 0) return others;
  const indexed = {
    order: isEmpty ? undefined : order,
    isHidden: hidden || isEmpty,
    unread,
    mentions,
    notify: view.state.notify,
    foldNumber,
  };
  tx.put(itemKey, indexed);
  tx.put(foldedChanges.at(user, sortableNumber(foldNumber)), conversation);
  for (const storeKey of orderKeysOf(user, indexed)) tx.put(storeKey, filterFactsOf(item));
  return withCounts(others, conversation, indexed, 1);
}
