import { expect, test } from 'vitest';
import { restrictions, rooms, userRules } from '../../../src/features/rooms/tables.js';
import { EVERY_OWNER } from '../../../src/platform/store/keys.js';
import { deploy } from '../../support/deployment.js';
import { pluck, range } from '../../support/helpers.js';
import { rowsReadBy } from '../../support/rows-read.js';

const room = 'lobby';

test("listing a room's bans reads neither its allow list nor its mutes, and they go with the room", async () => {
  const { admin, context } = await deploy({}, 1);
  await admin.rooms.create({ room });
  await admin.rooms.allow({ room, users: range(1, 1000).map(String) });
  for (const user of ['forgiven', 'troll']) await admin.rooms.ban({ room, user });
  await admin.rooms.mute({ room, user: 'forgiven' });
  await admin.rooms.unban({ room, user: 'forgiven' });
  const list = async () => {
    expect(pluck((await admin.rooms.bans({ room })).users, 'user')).toEqual(['troll']);
    expect(pluck((await admin.rooms.mutes({ room })).users, 'user')).toEqual(['forgiven']);
  };
  expect(await rowsReadBy(context, list)).toBeLessThan(100);

  await admin.rooms.destroy({ room });
  await expect.poll(() => context.store.scan(restrictions, EVERY_OWNER)).toEqual([]);
});

test('the bans of a room that the first release stored are listed with the newer ones', async () => {
  const { admin, context } = await deploy({}, 1);
  await admin.rooms.create({ room });
  await context.store.transact([rooms.at(room)], (tx, [row]) => {
    tx.put(rooms.at(room), { ...row, listsRestrictions: undefined });
    tx.put(userRules.at(room, 'earlier'), { room: row.id, bannedUntil: Number.MAX_SAFE_INTEGER });
  });
  await admin.rooms.ban({ room, user: 'later' });
  expect(pluck((await admin.rooms.bans({ room })).users, 'user')).toEqual(['earlier', 'later']);
});
