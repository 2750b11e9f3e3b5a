import type { Store } from '../../platform/store/store.js';
import type { Context } from '../context.js';
import { readDirectList } from './list-index/direct-list.js';
import type { Subtotal } from './list-index/tables.js';
import { listItemOf, mapViews, unreadIn } from './list-item.js';
import type { ConversationRef } from './ref.js';
import type { Unread } from './unread.js';
import type { ReadView } from './views.js';

/** Counts only some of a user's unread messages. */
export interface UnreadFilter {
  /** How many count in a conversation that has unread ones. */
  countIn(view: ReadView, counts: Unread): Promise<number>;
  /**
   * How many count in the direct conversations of one kind and one level of their own. For `some`, `countIn` is asked
   * about those that have unread mentions or are among the `candidates`, and the others count for nothing.
   */
  shareOf(group: Pick<Subtotal, 'kind' | 'notify'>): 'all' | 'some' | 'none';
  candidates(): Promise<string[]>;
}

/** The list's `total.unread`, or the part of it that `filter` lets through. */
export async function unreadTotal(
  context: Pick<Context, 'kinds' | 'listIndex' | 'store'>,
  user: string,
  filter?: UnreadFilter,
): Promise<number> {
  const { store, kinds } = context;
  const { unindexed, subtotals, indexed, missed } = await readDirectList(context, user);
  const counts = subtotals.map((subtotal) => (!filter || filter.shareOf(subtotal) === 'all' ? subtotal.unread : 0));
  for (const item of unindexed) {
    if (item.unread > 0 && !item.hidden) counts.push((await filter?.countIn(item.view, item)) ?? item.unread);
  }
  const memberRefs = await kinds.memberRefsOf(store, user);
  const parts = [counts, await mapViews(store, memberRefs, (view) => countInView(store, view, filter))];

  if (filter && subtotals.some((subtotal) => filter.shareOf(subtotal) === 'some')) {
    const refs = new Map<string, ConversationRef>();
    for (const conversation of await filter.candidates()) {
      if (!kinds.hasMembers(conversation)) refs.set(conversation, kinds.ref(user, conversation));
    }
    for await (const { ref } of indexed('mentioned')) refs.set(ref.conversation, ref);
    for (const ref of await missed()) refs.set(ref.conversation, ref);
    for (const { view } of unindexed) refs.delete(view.ref.conversation);
    const countSome = async (view: ReadView): Promise<number> =>
      filter.shareOf({ kind: view.ref.kind.prefix, notify: view.state.notify }) === 'some'
        ? countInView(store, view, filter)
        : 0;
    parts.push(await mapViews(store, [...refs.values()], countSome));
  }
  return parts.flat().reduce((sum, count) => sum + count, 0);
}

/** Counts in one conversation. It finds the last message only if the conversation may be hidden. */
async function countInView(store: Store, view: ReadView, filter: UnreadFilter | undefined): Promise<number> {
  const { head, state } = view;
  if ((state.read?.seq ?? 0) >= head.seq) return 0;
  const found = await unreadIn(store, view);
  if (found.unread === 0 || (state.hiddenThrough !== undefined && (await listItemOf(store, view)).hidden)) return 0;
  return filter?.countIn(view, found) ?? found.unread;
}
