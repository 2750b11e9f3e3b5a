import { toMessage } from '../chat/entries.js';
import { checkLimit } from '../config/schema.js';
import { roomTopic } from '../delivery/notices.js';
import { fillPage, keyOf } from '../paging.js';
import type { Handler } from '../services.js';
import { createRoom } from './lifecycle.js';
import { RoomPlace } from './place.js';
import { roomCell } from './tables.js';

export const joinRoom: Handler<'rooms.join'> = async (services, { room, history, resume }, { user, session }) => {
  const { store, rooms, config } = services;
  const checkRoomLimit = (): void => {
    const own = [...rooms.roomsOf(user)];
    if (session && !own.some(({ name }) => name === room)) checkLimit(config, 'roomsPerUser', own.length + 1, 'room');
  };
  if (config.rooms.createOnJoin && !(await store.get(roomCell(room)))) {
    checkRoomLimit();
    await createRoom(services, { room });
  }
  const place = new RoomPlace(user, room);
  const { live, facts } = await rooms.open(place);
  place.admit(facts);
  checkRoomLimit();
  if (session && !session.isClosed) {
    // What follows the snapshot must not go out ahead of it.
    session.hold()();
    live.seat(session);
  }

  const all = live.ring.messages;
  const wanted = resume === undefined ? all : live.ring.after(resume).filter((message) => !session?.hasSent(message));
  const count = history ?? (resume === undefined ? config.rooms.messagesOnJoin : Infinity);
  const attributes = [...live.attributes.values()];
  return {
    messages: wanted.slice(Math.max(0, wanted.length - count)).map((message) => toMessage(live.conversation, message)),
    attributes: Object.fromEntries(attributes.map(({ key, value }) => [key, value])),
    owners: Object.fromEntries(attributes.flatMap(({ key, owner }) => (owner === undefined ? [] : [[key, owner]]))),
    count: live.users.size,
    resume: all.at(-1)?.id ?? '',
  };
};

export const leaveRoom: Handler<'rooms.leave'> = async ({ rooms, router }, { room }, { user, session }) => {
  if (session) rooms.get(room)?.unseat(session);
  else router.publish(roomTopic(room), { kind: 'eject', user });
};

export const roomMembers: Handler<'rooms.members'> = async ({ rooms }, params, caller) => {
  const place = new RoomPlace(caller?.user ?? '', params.room);
  const { live, facts } = await rooms.open(place);
  if (caller) {
    place.admit(facts);
    rooms.checkSeated(caller, params.room);
  }
  const after = keyOf(params.cursor);
  const users = [...live.users.keys()].filter((user) => user > after).sort();
  const { items, cursor } = await fillPage(
    users.map((user): [string, { user: string }] => [user, { user }]),
    params,
  );
  return { members: items, count: live.users.size, cursor };
};
