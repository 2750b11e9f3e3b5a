import type { Params, Result } from '../../protocol/methods.js';
import { ROOMS_TOPIC, roomTopic } from '../delivery/notices.js';
import { inSteps, readPage } from '../paging.js';
import type { Basics, Handler, Services } from '../services.js';
import { currentHush } from '../users/mutes.js';
import { claims, writeAttributes } from './attribute-store.js';
import { RoomPlace } from './place.js';
import { ALL_ROOMS, eras, existing, FIRST_ERA, noRoom, type Room, roomCell, roomLog, rooms, rules } from './tables.js';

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
};

export async function createRoom(
  services: Services,
  { room: name, ...settings }: Params<'rooms.create'>,
): Promise<void> {
  const { store, router, node } = services;
  const fresh = { ...DEFAULTS, id: node.nextId(), createdAt: Date.now() };
  await store.transact([roomCell(name)], (draft, [room = fresh]) =>
    draft.put(roomCell(name), { ...room, ...settings }),
  );
  // A room that has just been asked for is not idle.
  const { live } = await services.rooms.open(new RoomPlace('', name));
  live.activeAt = Date.now();
  router.publish(roomTopic(name), {
    kind: 'review',
    users: settings.entry === 'allowed' ? undefined : [],
    row: live.row,
  });
}

export const destroyRoom: Handler<'rooms.destroy'> = (services, { room }) => endRoom(services, room);

/** With `isIdle` it ends only a room that still is. */
export async function endRoom(
  { store, router }: Basics,
  name: string,
  isIdle?: (room: Room) => boolean,
): Promise<void> {
  const id = await store.transact(
    [roomCell(name), claims.at(name), eras.at(name), roomLog(name).head],
    (draft, [room, all = [], era = FIRST_ERA, head]) => {
      if (isIdle && !(room && isIdle(room))) return undefined;
      const { id } = existing(name, room);
      draft.delete(roomCell(name));
      if (head) draft.put(eras.at(name), era + 1);
      writeAttributes(
        draft,
        name,
        all,
        [],
        all.map(({ key }) => key),
      );
      return id;
    },
  );
  if (id === undefined) return;
  router.publish(ROOMS_TOPIC, { kind: 'roomEnded', room: name, id });
  for await (const rows of inSteps(store, rules, name)) {
    const cells = rows.map(({ key }) => rules.at(name, key));
    await store.transact(cells, (draft, found) => {
      for (const [i, cell] of cells.entries()) if (found[i]?.room === id) draft.delete(cell);
    });
  }
}

async function describe(services: Services, name: string): Promise<Result<'rooms.get'> | undefined> {
  const { live } = (await services.rooms.openIfThere(name)) ?? {};
  if (!live) return undefined;
  const { id, ...settings } = live.row;
  const shed = await live.census();
  return { room: name, count: live.crowd.size, ...settings, mutedAll: currentHush(live.row), shed };
}

export const getRoom: Handler<'rooms.get'> = async (services, { room }) => {
  const described = await describe(services, room);
  if (!described) throw noRoom(room);
  return described;
};

export const listRooms: Handler<'rooms.list'> = async (services, params) => {
  const { items, cursor } = await readPage(services.store, rooms, ALL_ROOMS, params, (rows) =>
    Promise.all(rows.map(({ key }) => describe(services, key))),
  );
  return { rooms: items, cursor };
};
