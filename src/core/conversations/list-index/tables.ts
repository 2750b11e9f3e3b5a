// The list index holds a user's direct conversations in the order of their list, with their unread counts and the sums
// of those. It is derived data. What it says of a conversation is true unless `listChanges` has a row for that.

import type { NotifyLevel } from '../../../../protocol/generated/types.js';
import { type StoreKey, Table, type TablePolicy } from '../../../platform/store/keys.js';
import type { ListItem } from '../list-item.js';

const POLICY: TablePolicy = {
  owner: 'user',
  onErase: {
    custom: "The index is built again from the user's emptied conversations, which leaves only their ids.",
  },
};

/** What the index holds of one conversation. */
export interface IndexedItem {
  /** Absent if the conversation has nothing to show in the list. */
  order: string | undefined;
  isHidden: boolean;
  unread: number;
  mentions: number;
  notify: NotifyLevel | undefined;
  /** The conversation's key in `foldedChanges`. */
  foldNumber: number;
}

/** What the list's filters ask of a conversation. */
export interface FilterFacts {
  isUnread: boolean;
  isPinned: boolean;
  tags: string[] | undefined;
}

/** The sums over the indexed conversations that are not hidden, of one kind and with one notification level of their own. */
export interface Subtotal {
  /** The `prefix` of the kind. */
  kind: string;
  notify: NotifyLevel | undefined;
  unread: number;
  mentions: number;
}

/** The key in `listChanges` that stands for all of a user's conversations. It sorts before their ids. */
export const EVERYTHING = '*';

/**
 * The conversations that have changed since they were indexed. Keyed by user, then by conversation. The value is random,
 * so that a fold can tell whether the row has been written again.
 */
export const listChanges = new Table<number>('listChange', POLICY);
/** Keyed by user, then by conversation. */
export const indexedItems = new Table<IndexedItem>('listItem', POLICY, {
  structures: [['order', 'isHidden', 'unread', 'mentions', 'notify', 'foldNumber']],
});
/** Keyed by user, then by section and order. */
export const listOrder = new Table<FilterFacts>('listOrder', POLICY, {
  structures: [['isUnread', 'isPinned', 'tags']],
});
/** The totals of each user's index. A user has an index if they have this row. */
export const listTotals = new Table<Subtotal[]>('listTotal', POLICY);

/** The indexed conversations, in the order in which they were last folded. Keyed by user, then by a rising number. */
export const foldedChanges = new Table<string>('listFold', POLICY);
/** The highest number that each user has had in `foldedChanges`. */
export const lastFoldNumbers = new Table<number>('listFoldNumber', POLICY);

/** The first letters of the keys in `listOrder`. A shown conversation that has unread mentions is in two sections. */
export const SECTIONS = { shown: 's', hidden: 'h', mentioned: 'm' } as const;

export function orderKeysOf(user: string, { order, isHidden, mentions }: IndexedItem): StoreKey<FilterFacts>[] {
  if (order === undefined) return [];
  const sections = isHidden ? [SECTIONS.hidden] : [SECTIONS.shown, ...(mentions > 0 ? [SECTIONS.mentioned] : [])];
  return sections.map((section) => listOrder.at(user, section + order));
}

export const filterFactsOf = ({ unread, view: { state } }: ListItem): FilterFacts => ({
  isUnread: unread > 0,
  isPinned: state.pinned ?? false,
  tags: state.tags,
});

/** Returns the subtotals with a conversation's counts added or taken away. Those that come to nothing are left out. */
export function withCounts(
  subtotals: Subtotal[],
  conversation: string,
  item: IndexedItem | undefined,
  sign: 1 | -1,
): Subtotal[] {
  if (!item || item.isHidden) return subtotals;
  const [kind = ''] = conversation.split(':');
  const { notify } = item;
  const old = subtotals.find((subtotal) => subtotal.kind === kind && subtotal.notify === notify);
  const [unread, mentions] = [(old?.unread ?? 0) + sign * item.unread, (old?.mentions ?? 0) + sign * item.mentions];
  const others = subtotals.filter((subtotal) => subtotal !== old);
  return unread === 0 && mentions === 0 ? others : [...others, { kind, notify, unread, mentions }];
}

/** Every table of the list index. The broker can build them all again from the logs. */
export const LIST_INDEX_TABLES: readonly Table<unknown>[] = [
  listChanges,
  indexedItems,
  listOrder,
  listTotals,
  foldedChanges,
  lastFoldNumbers,
];
