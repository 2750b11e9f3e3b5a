import { CHUNK_SIZE, chunksByWeight, mapInChunks } from '../../lib/chunks.js';
import { unlessDamaged } from '../../platform/store/damage.js';
import { compound, sortableNumber } from '../../platform/store/keys.js';
import type { Store } from '../../platform/store/store.js';
import { lastOutlineOf } from './reader.js';
import type { ConversationRef } from './ref.js';
import { lastSent } from './tables.js';
import { type Unread, unreadOf } from './unread.js';
import { type ReadView, viewsOf } from './views.js';

/**
 * The facts needed to filter, sort and total one conversation of a user's list. It holds no message body, since a user
 * may have thousands of conversations.
 */
export interface ListItem extends Unread {
  view: ReadView;
  order: string;
  hidden: boolean;
  isEmpty: boolean;
}

/** About how many unread adjustments the views that are mapped together may have to read. */
const ADJUSTMENTS_PER_TURN = 2000;

/** The most unread adjustments that counting in a view reads before it lets other work run. */
function adjustmentsToRead({ head, state }: ReadView): number {
  if (state.lastDeleted !== undefined) return CHUNK_SIZE / 4;
  return Math.min(CHUNK_SIZE, Math.max(0, (head.irregular ?? 0) - (state.read?.seq ?? 0)));
}

/** Maps the views of a chunk of conversations, of those that the user may read. Costly ones are taken a few at a time. */
export async function mapViews<Item>(
  store: Store,
  refs: readonly ConversationRef[],
  toItem: (view: ReadView) => Promise<Item>,
): Promise<Item[]> {
  const slices = chunksByWeight(await viewsOf(store, refs), ADJUSTMENTS_PER_TURN, adjustmentsToRead);
  return (await mapInChunks(store.turns, slices, 1, (views) => Promise.all(views.map(toItem)))).flat();
}

export const listItemsOf = (store: Store, refs: readonly ConversationRef[]): Promise<ListItem[]> =>
  mapViews(store, refs, (view) => listItemOf(store, view));

/** A conversation whose counts rest on a damaged row shows none, so that the rest of the list is still served. */
export function unreadIn(store: Store, view: ReadView): Promise<Unread> {
  const counting = store
    .get(lastSent.at(view.ref.user, view.ref.conversation))
    .then((sent) => unreadOf(store, view, sent));
  return unlessDamaged(counting, { unread: 0, mentions: 0, readSeq: view.state.read?.seq ?? 0 });
}

/** The time that orders a conversation which has no message to show. */
export const activeAtOf = ({ state, access }: ReadView): number => Math.max(state.touchedAt ?? 0, access.joinedAt ?? 0);

export async function listItemOf(store: Store, view: ReadView): Promise<ListItem> {
  const { ref, head, state } = view;
  const last = await lastOutlineOf(store, view);
  const { unread, mentions, readSeq } = await unreadIn(store, view);
  const at = last?.at ?? activeAtOf(view);
  return {
    view,
    unread,
    mentions,
    readSeq,
    // The id orders the messages of one millisecond. A large message has none here, and so counts as the oldest of them.
    order: compound(sortableNumber(at), last?.id ?? '', ref.conversation),
    // A message that has unhidden the conversation still counts after retention has deleted it.
    hidden: (last?.seq ?? Math.min(head.said ?? 0, head.trimmed?.seq ?? 0)) <= (state.hiddenThrough ?? -1),
    // A direct conversation can exist with nothing to show, as when it has had only commands.
    isEmpty: ref.kind.isDirect === true && !last && state.touchedAt === undefined,
  };
}
