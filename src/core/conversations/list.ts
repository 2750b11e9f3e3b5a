import { MAX_PAGE_ITEMS } from '../../../protocol/limits.js';
import type { Params, Result } from '../../../protocol/methods.js';
import { unlessDamaged } from '../../platform/store/damage.js';
import { compareKeys } from '../../platform/store/keys.js';
import { decodeCursor, fillPage } from '../../platform/store/paging.js';
import type { Context } from '../context.js';
import type { Handler } from '../handler.js';
import { toMessage } from '../log/entries.js';
import type { RefChunks } from './kind-registry.js';
import { readDirectList } from './list-index/direct-list.js';
import { type FilterFacts, filterFactsOf } from './list-index/tables.js';
import { activeAtOf, type ListItem, listItemOf, listItemsOf } from './list-item.js';
import { lastMessageOf } from './reader.js';
import { draftOf } from './tables.js';
import { viewOf } from './views.js';

type Summary = Result<'conversations.get'>;
type Ordered = [order: string, summary: Summary];

export const listConversations: Handler<'conversations.list'> = async (context, params, { user }) => {
  const { store, kinds } = context;
  const { hidden = false } = params;
  const before = decodeCursor(params.cursor);
  const direct = await readDirectList(context, user);
  const total = { unread: 0, mentions: 0 };
  const addToTotal = ({ unread, mentions }: typeof total): void => {
    total.unread += unread;
    total.mentions += mentions;
  };
  const isWanted = (item: ListItem): boolean =>
    !item.isEmpty && item.hidden === hidden && passesFilters(params, filterFactsOf(item));
  /** Reads conversations from their logs, and keeps only those that can be on the page or begin the next, oldest first. */
  async function newestOf(sources: RefChunks[], onShown?: (item: ListItem) => void): Promise<ListItem[]> {
    let newest: ListItem[] = [];
    for (const source of sources) {
      for await (const refs of source) {
        const items = await listItemsOf(store, refs);
        for (const item of items) if (!item.hidden && !item.isEmpty) onShown?.(item);
        newest.push(
          ...items.filter((item) => isWanted(item) && (before === '' || compareKeys(item.order, before) < 0)),
        );
        newest = newest.sort((a, b) => compareKeys(a.order, b.order)).slice(-(MAX_PAGE_ITEMS + 1));
      }
    }
    return newest;
  }
  for (const subtotal of direct.subtotals) addToTotal(subtotal);
  const unindexed = await newestOf([direct.unindexed, kinds.memberRefsOf(store, user)], addToTotal);

  /** The summaries that `fillPage` has taken, including the one that showed it that there is another page. */
  const taken: Ordered[] = [];
  async function* fromIndex(): AsyncGenerator<Ordered> {
    for await (const { ref, order, facts } of direct.indexed(hidden ? 'hidden' : 'shown', before, params.limit)) {
      if (!passesFilters(params, facts)) continue;
      // The conversation may have changed since the index was read.
      const item = await unlessDamaged(viewOf(store, ref).then((view) => listItemOf(store, view)));
      if (item && isWanted(item)) yield [order, await summaryOf(context, item)];
    }
  }
  async function* summaries(): AsyncGenerator<Ordered> {
    for await (const ordered of merged(context, fromIndex(), unindexed)) {
      taken.push(ordered);
      yield ordered;
    }
  }
  let page = await fillPage(summaries(), params);
  const missed = await newestOf([kinds.refsOf(store, user, await direct.missed())]);
  if (missed.length > 0) page = await fillPage(merged(context, taken, missed), params);
  return { conversations: page.items, cursor: page.cursor, total };
};

/** Merges the summaries of some items into others that come newest first. It empties `oldestFirst` as it goes. */
async function* merged(
  context: Pick<Context, 'hooks' | 'store'>,
  others: AsyncIterable<Ordered> | Ordered[],
  oldestFirst: ListItem[],
): AsyncGenerator<Ordered> {
  async function* newerThan(order: string): AsyncGenerator<Ordered> {
    for (let item = oldestFirst.at(-1); item && compareKeys(item.order, order) > 0; item = oldestFirst.at(-1)) {
      oldestFirst.pop();
      yield [item.order, await summaryOf(context, item)];
    }
  }
  for await (const other of others) {
    yield* newerThan(other[0]);
    yield other;
  }
  yield* newerThan('');
}

function passesFilters({ unread, pinned, tag }: Params<'conversations.list'>, facts: FilterFacts): boolean {
  if (unread !== undefined && unread !== facts.isUnread) return false;
  if (pinned !== undefined && pinned !== facts.isPinned) return false;
  return tag === undefined || facts.tags?.includes(tag) === true;
}

export const getConversation: Handler<'conversations.get'> = async (context, { conversation }, { user }) => {
  const { store, kinds } = context;
  return summaryOf(context, await listItemOf(store, await viewOf(store, kinds.nonRelayedRef(user, conversation))));
};

async function summaryOf(
  { store, hooks }: Pick<Context, 'hooks' | 'store'>,
  { view, unread, mentions, readSeq, hidden }: ListItem,
): Promise<Summary> {
  const { ref, state } = view;
  const { conversation, readKeys } = ref;
  const last = await lastMessageOf(store, view);
  const summary: Summary = {
    conversation,
    unread,
    mentions,
    readSeq,
    lastMessage: last && toMessage(conversation, last),
    activeAt: last ? undefined : activeAtOf(view) || undefined,
    pinned: state.pinned,
    hidden: hidden || undefined,
    draft: await unlessDamaged(draftOf(store, ref.user, conversation, state)),
    tags: state.tags,
    notify: state.notify,
    name: readKeys.length > 0 ? ref.name(await store.getMany(readKeys)) : undefined,
  };
  for (const hook of hooks.onConversation) Object.assign(summary, await hook.summarise?.(ref));
  return summary;
}
