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
  const whole = subtotals.filter((subtotal) => !filter || filter.shareOf(subtotal) === 'all');
  let total = whole.reduce((sum, { unread }) => sum + unread, 0);
  const add = async (refs: ConversationRef[], isCounted = (_view: ReadView) => true): Promise<void> => {
    const counts = await mapViews(store, refs, async (view) =>
      isCounted(view) ? countInView(store, view, filter) : 0,
    );
    for (const count of counts) total += count;
  };
  const hasSome = filter && subtotals.some((subtotal) => filter.shareOf(subtotal) === 'some');
  const counted = new Set<string>();
  for await (const refs of unindexed) {
    await add(refs);
    if (hasSome) for (const { conversation } of refs) counted.add(conversation);
  }
  for await (const refs of kinds.memberRefsOf(store, user)) await add(refs);
  if (!hasSome) return total;

  const ids = new Set((await filter.candidates()).filter((conversation) => !kinds.hasMembers(conversation)));
  for await (const { ref } of indexed('mentioned')) ids.add(ref.conversation);
  for (const conversation of await missed()) ids.add(conversation);
  const uncounted = [...ids].filter((conversation) => !counted.has(conversation));
  for await (const refs of kinds.refsOf(store, user, uncounted))
    await add(refs, ({ ref, state }) => filter.shareOf({ kind: ref.kind.prefix, notify: state.notify }) === 'some');
  return total;
}

/** Counts in one conversation. It finds the last message only if the conversation may be hidden. */
async function countInView(store: Store, view: ReadView, filter: UnreadFilter | undefined): Promise<number> {
  const { head, state } = view;
  if ((state.read?.seq ?? 0) >= head.seq) return 0;
  const found = await unreadIn(store, view);
  if (found.unread === 0 || (state.hiddenThrough !== undefined && (await listItemOf(store, view)).hidden)) return 0;
  return filter?.countIn(view, found) ?? found.unread;
}
