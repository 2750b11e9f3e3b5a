import type { Context } from '../../core/context.js';
import type { Job, Queue } from '../../platform/jobs/queue.js';
import { compound } from '../../platform/store/keys.js';
import { deleteRows, scanInChunks } from '../../platform/store/paging.js';
import { writeAttributes } from './attribute-store.js';
import type { RoomsHandler } from './context.js';
import { ROOMS_TOPIC } from './notices.js';
import {
  attributeIndex,
  FIRST_GENERATION,
  generations,
  noRoom,
  RESTRICTIONS,
  type Room,
  recentRecalls,
  restrictions,
  roomLog,
  rooms,
  userRules,
} from './tables.js';

interface EndedRoomJob {
  name: string;
  id: string;
}

export const endedRooms: Queue<EndedRoomJob> = { name: 'endedRoom', concurrency: 4 };

export const destroyRoom: RoomsHandler<'rooms.destroy'> = async (context, { room }) => {
  if (!(await endRoom(context, room, () => true))) throw noRoom(room);
};

/** Ends the room if it exists and `shouldEnd` accepts it. Returns whether it was ended. */
export async function endRoom(
  context: Pick<Context, 'broadcast' | 'jobs' | 'outbox' | 'store'>,
  name: string,
  shouldEnd: (room: Room) => boolean,
): Promise<boolean> {
  const { store, jobs, broadcast, outbox } = context;
  const log = roomLog(name);
  const id = await store.transact(
    [rooms.at(name), attributeIndex.at(name), generations.at(name), log.head, outbox.streamKey(log.id)],
    (tx, [room, all = [], generation = FIRST_GENERATION, head]) => {
      if (!room || !shouldEnd(room)) return undefined;
      tx.delete(rooms.at(name));
      tx.delete(recentRecalls.at(name));
      if (head) tx.put(generations.at(name), generation + 1);
      const keys = all.map(({ key }) => key);
      writeAttributes(tx, name, all, [], keys);
      jobs.add(tx, endedRooms, { name, id: room.id });
      outbox.emit(tx, log.id, [{ type: 'room.ended', data: { room: name } }]);
      return room.id;
    },
  );
  if (id !== undefined) await broadcast.publish([[ROOMS_TOPIC, { kind: 'roomEnded', room: name, id }]]);
  return id !== undefined;
}

/** Deletes the bans, mutes and admissions of an ended room. Those of a newer room with the same name stay. */
export async function deleteUserRules(
  { store }: Pick<Context, 'store'>,
  { payload: { name, id } }: Job<EndedRoomJob>,
): Promise<void> {
  for (const restriction of RESTRICTIONS) await deleteRows(store, restrictions, compound(id, restriction));
  for await (const rows of scanInChunks(store, userRules, name)) {
    const storeKeys = rows.map(({ key }) => userRules.at(name, key));
    await store.transact(storeKeys, (tx, found) => {
      for (const [i, storeKey] of storeKeys.entries()) if (found[i]?.room === id) tx.delete(storeKey);
    });
  }
}
