import type { Message } from '../../../protocol/events.js';
import { MAX_PAGE_ITEMS, PAGE_BYTES } from '../../../protocol/limits.js';
import { withMutes } from '../../core/accounts/mutes.js';
import { type MessageEntry, toMessage } from '../../core/log/entries.js';
import { checkLimit } from '../../platform/config/settings.js';
import { decodeCursor, fillPage } from '../../platform/store/paging.js';
import type { RoomsHandler } from './context.js';
import { creationQuotaOf } from './creation-quota.js';
import { RoomRef, type RoomRows } from './kind.js';
import { saveRoom } from './lifecycle.js';
import { roomTopic } from './notices.js';
import { newest } from './recent-messages.js';
import { recalledSince } from './recent-recalls.js';
import { requireRoom, rooms as roomTable, rulesIn, userRules } from './tables.js';

export const joinRoom: RoomsHandler<'rooms.join'> = async (context, { room, history, resume }, caller) => {
  const { user, session, override } = caller;
  const { store, rooms, config } = context;
  const roomsOfUser = session && (await rooms.roomsOf(user));
  const checkRoomLimit = (): void => {
    const own = roomsOfUser?.();
    if (own && !own.has(room)) checkLimit(config, 'roomsPerUser', own.size + 1, 'room');
  };
  // A reconnect must not bring back a room that was destroyed.
  if (config.rooms.createOnJoin && resume === undefined && !(await store.get(roomTable.at(room)))) {
    checkRoomLimit();
    await saveRoom(context, { room }, override ? undefined : await creationQuotaOf(context, user));
  }
  const storedRecalls = resume === undefined ? [] : await recalledSince(context, room, resume);
  const ref = new RoomRef(user, room);
  const { live, accessRows } = await rooms.open(ref);
  ref.requireAccess(accessRows);
  checkRoomLimit();
  if (session && !session.isClosed) {
    // Hold the room's events until the end of this turn, so that none overtakes the snapshot in the answer.
    session.hold()();
    live.addSession(session);
  }

  const all = live.recent.messages;
  const wanted = resume === undefined ? all : live.recent.after(resume).filter((message) => !session?.hasSent(message));
  const recalled = [
    ...storedRecalls.filter(({ id }) => !all.some((kept) => kept.id === id)),
    ...all.filter((message) => message.details?.recalled && !wanted.includes(message)),
  ];
  const count = history ?? (resume === undefined ? config.rooms.messagesOnJoin : Infinity);
  const attributes = live.attributes.all;
  const bytesLeft = attributes.reduce((left, { value }) => left - Buffer.byteLength(value), PAGE_BYTES);
  const toMessages = (messages: MessageEntry[]): Message[] =>
    messages.map((message) => toMessage(live.conversation, message));
  return {
    messages: toMessages(newest(wanted, count, bytesLeft)),
    recalled: recalled.length > 0 ? toMessages(recalled) : undefined,
    attributes: Object.fromEntries(attributes.map(({ key, value }) => [key, value])),
    owners: Object.fromEntries(attributes.flatMap(({ key, owner }) => (owner === undefined ? [] : [[key, owner]]))),
    count: live.occupants.size,
    resume: all.at(-1)?.id ?? '',
  };
};

export const leaveRoom: RoomsHandler<'rooms.leave'> = async ({ rooms, broadcast }, { room }, { user, session }) => {
  if (session) rooms.get(room)?.removeSession(session);
  else await broadcast.publish([[roomTopic(room), { kind: 'eject', user }]]);
};

export const roomMembers: RoomsHandler<'rooms.members'> = async ({ rooms, store }, params, caller) => {
  const ref = new RoomRef(caller?.user ?? '', params.room);
  const { live, accessRows } = await rooms.open(ref);
  if (caller) {
    ref.requireAccess(accessRows);
    rooms.checkJoined(caller, params.room);
  }
  const users = smallestAfter(live.occupants.users(), decodeCursor(params.cursor), MAX_PAGE_ITEMS + 1);
  const { items, cursor } = await fillPage(
    users.map((user): [string, { user: string }] => [user, { user }]),
    params,
  );
  const page = { members: items, count: live.occupants.size, cursor };
  if (caller) return page;
  const room = requireRoom(params.room, (accessRows as RoomRows)[0]);
  const rules = await store.getMany(items.map(({ user }) => userRules.at(params.room, user)));
  const mutedUntil = rules.map((rule) => rulesIn(room, rule).mutedUntil);
  return { ...page, members: await withMutes(store, 'rooms', items, mutedUntil) };
};

/** The `count` smallest ids that are greater than `after`, in order. It avoids sorting all the ids of a large room. */
function smallestAfter(ids: Iterable<string>, after: string, count: number): string[] {
  let first: string[] = [];
  let bound: string | undefined;
  for (const id of ids) {
    if (id <= after || (bound !== undefined && id > bound) || first.push(id) < 2 * count) continue;
    first = first.sort().slice(0, count);
    bound = first.at(-1);
  }
  return first.sort().slice(0, count);
}
