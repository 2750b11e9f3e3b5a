import type { Params, Result } from '../../../protocol/methods.js';
import { currentMuteAll } from '../../core/accounts/mutes.js';
import type { Publication } from '../../platform/pubsub/notices.js';
import { EVERY_OWNER } from '../../platform/store/keys.js';
import { readPage } from '../../platform/store/paging.js';
import type { RoomsContext, RoomsHandler } from './context.js';
import type { CreationQuota } from './creation-quota.js';
import { startIdleChecks } from './idle-checks.js';
import { roomTopic } from './notices.js';
import { type Room, requireRoom, roomLog, rooms } from './tables.js';

const DEFAULTS: Omit<Room, 'id' | 'createdAt'> = {
  keepAlive: false,
  storeHistory: false,
  memberEvents: false,
  entry: 'anyone',
  mentionEveryone: 'anyone',
  messagesPerSecond: 0,
  lowPriorityTypes: [],
  protectedTypes: [],
  protectedUsers: [],
  listsRestrictions: true,
};

export const createRoom = (
  context: Pick<RoomsContext, 'broadcast' | 'config' | 'jobs' | 'node' | 'outbox' | 'router' | 'store'>,
  params: Params<'rooms.create'>,
): Promise<void> => saveRoom(context, params);

export async function saveRoom(
  context: Pick<RoomsContext, 'broadcast' | 'config' | 'jobs' | 'node' | 'outbox' | 'router' | 'store'>,
  { room: name, ...settings }: Params<'rooms.create'>,
  quota?: CreationQuota,
): Promise<void> {
  const { store, router, broadcast, node, outbox } = context;
  const stream = roomLog(name).id;
  const fresh = { ...DEFAULTS, id: node.nextId(), createdAt: Date.now() };
  const row = await store.transact(
    [rooms.at(name), outbox.streamKey(stream), quota?.storeKey],
    (tx, [stored = fresh, , created]) => {
      if (stored === fresh) quota?.charge(tx, created, [name, fresh.id]);
      if (stored === fresh) outbox.emit(tx, stream, [{ type: 'room.created', data: { room: name } }]);
      const room: Room = { ...stored, ...settings };
      room.idleWatch = startIdleChecks(context, tx, name, room);
      tx.put(rooms.at(name), room);
      return room;
    },
  );
  const mayEject = settings.entry === 'allowed' && row.id !== fresh.id;
  const publication: Publication = [roomTopic(name), { kind: 'review', users: mayEject ? undefined : [], row }];
  if (mayEject) await broadcast.publish([publication]);
  else router.publish(...publication);
}

async function describeRoom(
  context: Pick<RoomsContext, 'rooms'>,
  name: string,
  room: Room,
): Promise<Result<'rooms.get'>> {
  const { id, idleWatch, listsRestrictions, ...settings } = room;
  return { room: name, ...settings, mutedAll: currentMuteAll(room), ...(await context.rooms.stats(name, id)) };
}

export const getRoom: RoomsHandler<'rooms.get'> = async (context, { room }) => {
  const row = await context.store.get(rooms.at(room));
  return describeRoom(context, room, requireRoom(room, row));
};

export const listRooms: RoomsHandler<'rooms.list'> = async (context, params) => {
  const { items, cursor } = await readPage(context.store, rooms, EVERY_OWNER, params, (rows) =>
    Promise.all(rows.map(({ key, value }) => describeRoom(context, key, value))),
  );
  return { rooms: items, cursor };
};
