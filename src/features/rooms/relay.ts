import type { Relay } from '../../core/messages/relay.js';
import type { RoomsContext } from './context.js';
import type { RoomRef } from './kind.js';
import { recallInRoom } from './recall.js';
import { rememberRecall } from './recent-recalls.js';
import { sendToRoom } from './send.js';
import { storedSeqs } from './tables.js';

/** How the core reaches the rooms in memory. Every ref that it passes is of the room kind. */
export function roomRelay(context: RoomsContext): Relay {
  const { store, rooms } = context;
  return {
    send: (write, priority) => sendToRoom(context, write, priority),
    async recall(caller, ref: RoomRef, id) {
      await recallInRoom(context, caller, ref, id);
      await rememberRecall(context, ref.room, id);
    },
    checkJoined: (caller, { room }: RoomRef) => rooms.checkJoined(caller, room),
    hasKey: ({ room, user }: RoomRef, key) => rooms.get(room)?.recent.findByKey(user, key) !== undefined,
    find: async ({ room }: RoomRef, id) =>
      (await rooms.openIfExists(room))?.live.recent.messages.find((message) => message.id === id),
    seqOf: ({ room }: RoomRef, id) => store.get(storedSeqs.at(room, id)),
  };
}
