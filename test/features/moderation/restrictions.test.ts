import { expect, test } from 'vitest';
import { accounts } from '../../../src/core/accounts/accounts.js';
import { deployLobby, deployTeam } from '../../support/chat.js';
import { allPages, refused } from '../../support/helpers.js';

const NEVER = Number.MAX_SAFE_INTEGER;

test.for([
  ['groups', deployTeam, { group: 'team' }],
  ['rooms', deployLobby, { room: 'lobby' }],
])('in %s only an app server sees who is muted, and learns whether it lifted a mute', async ([scope, start, where]) => {
  const { admin, alice } = await start();
  await admin[scope].mute({ ...where, user: 'alice' });
  await admin.users.mute({ user: 'bob', scope });
  const mutes = ({ members }) => members.map((member) => [member.mutedUntil, member.mutedEverywhereUntil]);
  await expect
    .poll(async () => mutes(await admin[scope].members(where)))
    .toEqual([
      [NEVER, undefined],
      [undefined, NEVER],
    ]);
  expect(
    mutes(await alice.call(`${scope}.members`, where))
      .flat()
      .filter(Boolean),
  ).toEqual([]);
  for (const [user, lifted] of [
    ['Alice', false],
    ['alice', true],
    ['alice', false],
  ])
    expect(await admin[scope].unmute({ ...where, user })).toEqual({ lifted });
});

test("a room lists the bans and mutes that are in force, and none of an earlier room's", async () => {
  const { admin } = await deployLobby();
  const room = 'lobby';
  const list = (name) => allPages((page) => admin.rooms[name]({ room, ...page }), 'users');
  await admin.rooms.allow({ room, users: ['amy'] });
  await admin.rooms.ban({ room, user: 'brief', durationMs: 1 });
  for (const user of ['carol', 'dave']) await admin.rooms.ban({ room, user });
  await admin.rooms.mute({ room, user: 'erin' });
  expect(await admin.rooms.unban({ room, user: 'Carol' })).toEqual({ lifted: false });
  expect(await admin.rooms.unban({ room, user: 'dave' })).toEqual({ lifted: true });
  await expect.poll(() => list('bans')).toEqual([{ user: 'carol', until: NEVER }]);
  expect(await list('mutes')).toEqual([{ user: 'erin', until: NEVER }]);
  await admin.rooms.destroy({ room });
  await refused(list('bans'), 'not_found');
  await admin.rooms.create({ room });
  expect(await list('bans')).toEqual([]);
});

test("erasure leaves no trace of a user's lifted ban", async () => {
  const { deployment, admin } = await deployTeam();
  await admin.users.ban({ user: 'bob' });
  await admin.users.unban({ user: 'bob' });
  await admin.users.erase({ user: 'bob' });
  const account = await deployment.context.store.get(accounts.at('bob'));
  expect([account.erasure, account.bannedAt, account.unbannedAt]).toEqual(['done', undefined, undefined]);
});
