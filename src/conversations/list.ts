import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Result } from '../../protocol/methods.js';
import { toMessage } from '../chat/entries.js';
import { placeOutsideRooms } from '../chat/places.js';
import { PrivatePlace } from '../chat/private.js';
import { lastMessageOf } from '../chat/reader.js';
import { privatePlacesOf, type View, viewOf, viewsOf } from '../chat/views.js';
import { GroupPlace, groupPlacesOf, groupsOf } from '../groups/place.js';
import { fillPage, keyOf, stepsOf } from '../paging.js';
import type { Handler } from '../services.js';
import { receipts } from '../signals/receipts.js';
import { compound, sortable } from '../store/cells.js';
import type { Store } from '../store/store.js';
import { spoke } from './tables.js';
import { type Unread, unreadOf } from './unread.js';

type Summary = Result<'conversations.get'>;

/** What it takes to filter, order and total a conversation. It holds no body, since a user may have thousands. */
interface Line extends Unread {
  view: View;
  order: string;
  hidden: boolean;
  isEmpty: boolean;
}

export const listConversations: Handler<'conversations.list'> = async ({ store }, params, { user }) => {
  const { unread, pinned, hidden = false, tag } = params;
  const before = keyOf(params.cursor);
  const lines = await linesOf(store, user);
  const total = { unread: 0, mentions: 0 };
  for (const line of lines) {
    if (line.hidden) continue;
    total.unread += line.unread;
    total.mentions += line.mentions;
  }
  const wanted = lines
    .filter((line) => line.hidden === hidden && (before === '' || line.order < before))
    .filter((line) => unread === undefined || unread === line.unread > 0)
    .filter(({ view }) => pinned === undefined || pinned === (view.marks.pinned ?? false))
    .filter(({ view }) => tag === undefined || view.marks.tags?.includes(tag))
    .sort((a, b) => (a.order < b.order ? 1 : -1));
  async function* summaries(): AsyncGenerator<[string, Summary]> {
    for (const line of wanted) yield [line.order, await summaryOf(store, line)];
  }
  const { items, cursor } = await fillPage(summaries(), params);
  return { conversations: items, cursor, total };
};

export const getConversation: Handler<'conversations.get'> = async ({ store }, { conversation }, { user }) =>
  summaryOf(store, await lineOf(store, await viewOf(store, placeOutsideRooms(user, conversation))));

async function linesOf(store: Store, user: string): Promise<Line[]> {
  const groups = await groupPlacesOf(store, user, await groupsOf(store, user));
  const places = [...(await privatePlacesOf(store, user)), ...groups.flatMap((group) => group.places)];
  const lines: Line[] = [];
  for (const step of stepsOf(places)) {
    if (lines.length > 0) await nextTurn();
    lines.push(...(await Promise.all((await viewsOf(store, step)).map((view) => lineOf(store, view)))));
  }
  return lines.filter(({ isEmpty }) => !isEmpty);
}

async function lineOf(store: Store, view: View): Promise<Line> {
  const { place, marks } = view;
  const last = await lastMessageOf(store, view);
  const { unread, mentions, readSeq } = await unreadOf(
    store,
    view,
    await store.get(spoke.at(place.user, place.conversation)),
  );
  const at = last?.at ?? Math.max(marks.touchedAt ?? 0, view.access.joinedAt ?? 0);
  return {
    view,
    unread,
    mentions,
    readSeq,
    order: compound(sortable(at), last?.id ?? '', place.conversation),
    hidden: (last?.seq ?? 0) <= (marks.hiddenThrough ?? -1),
    // As when it has had only commands.
    isEmpty: place instanceof PrivatePlace && !last && marks.touchedAt === undefined,
  };
}

async function summaryOf(store: Store, { view, unread, mentions, readSeq, hidden }: Line): Promise<Summary> {
  const { place, marks } = view;
  const { conversation, user } = place;
  const last = await lastMessageOf(store, view);
  const theirs = place instanceof PrivatePlace ? await store.get(receipts.at(user, place.peer)) : undefined;
  return {
    conversation,
    unread,
    mentions,
    readSeq,
    lastMessage: last && toMessage(conversation, last),
    pinned: marks.pinned,
    hidden: hidden || undefined,
    draft: marks.draft,
    tags: marks.tags,
    name: place instanceof GroupPlace ? place.name(await store.getMany(place.readCells)) : undefined,
    receipts: theirs && { delivered: Math.max(theirs.delivered, theirs.read), read: theirs.read },
  };
}
