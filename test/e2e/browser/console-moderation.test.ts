import { expect, test } from 'vitest';
import { deployLobby, deployTeam, LOBBY, TEAM } from '../../support/chat.js';
import { button, card, confirm, field, shows, useConsole } from '../../support/console-page.js';
import { deploy } from '../../support/deployment.js';
import { refused } from '../../support/helpers.js';
import { clientOf } from '../../support/sdk.js';

const openConsole = useConsole();
const rowOf = (page, title, user) => card(page, title).getByRole('row').filter({ hasText: user });

test.for([
  ['groups?group=team', deployTeam, TEAM],
  ['rooms?room=lobby', deployLobby, LOBBY],
])('in %s one member is muted, shown as muted, and unmuted', async ([view, start, conversation]) => {
  const { deployment, admin, alice, bob } = await start();
  for (const scope of ['groups', 'rooms']) await admin.users.mute({ user: 'alice', scope });
  const page = await openConsole(deployment.broker.url, view, { viewport: { width: 390, height: 800 } });
  const row = rowOf(page, 'Members', 'alice');
  await confirm(page, 'Mute', row);
  await shows(row, 'Muted here until');
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
  await row.getByRole('button', { name: 'Unmute in all' }).click();
  await shows(page.getByRole('status'), 'no longer muted in all');
  await refused(alice.say(conversation, 'hi'), 'muted');
  await bob.say(conversation, 'hi');
  await button(row, 'Unmute').click();
  await shows(page.getByRole('status'), '“alice” is no longer muted here');
  await alice.say(conversation, 'hi');
});

test('a room removes a user, bans one for a time, lists the ban, and tells a lifted ban from none', async () => {
  const { deployment, admin, alice } = await deployLobby();
  const page = await openConsole(deployment.broker.url, 'rooms?room=lobby');
  await confirm(page, 'Remove', rowOf(page, 'Members', 'alice'));
  await shows(card(page, 'lobby'), '1 user in it');
  await alice.call('rooms.join', { room: 'lobby' });

  await field(page, 'Length of a mute or a ban').selectOption('for an hour');
  await confirm(page, 'Ban', rowOf(page, 'Members', 'bob'));
  await shows(card(page, 'Bans'), 'bob');
  const [{ until }] = (await admin.rooms.bans({ room: 'lobby' })).users;
  expect(Math.ceil((until - Date.now()) / 600_000)).toBe(6);

  await field(page, 'User ids').fill('Bob');
  await button(card(page, 'By id'), 'Lift the ban').click();
  await shows(page.getByRole('alert'), 'For “Bob”: Not banned here', '“Bob” has never been seen');
  await button(card(page, 'Bans'), 'Lift the ban').click();
  await shows(page.getByRole('status'), '“bob” is no longer banned');
  await shows(card(page, 'Bans'), 'Nobody is banned');
});

test('a mute of several users by id says what became of each', async () => {
  const { deployment, alice } = await deployTeam();
  const page = await openConsole(deployment.broker.url, 'groups?group=team');
  await field(page, 'User ids').fill('alice, nobody, Bob');
  await confirm(page, 'Mute', card(page, 'By id'));
  const failure = 'For “nobody” and “Bob”: That user is not a member';
  await shows(page.getByRole('alert'), `“alice” is muted here for a day. ${failure}`);
  await refused(alice.say(TEAM, 'hi'), 'muted');
});

test("revoking a user's tokens keeps their device out", async () => {
  const { admin, broker } = await deploy();
  const url = `ws://127.0.0.1:${broker.port}/ws`;
  const { token } = await admin.tokens.issue({ user: 'alice' });
  await clientOf(url, 'alice', { token }).connect();
  const page = await openConsole(broker.url, 'users?user=alice');
  await confirm(page, 'Revoke tokens');
  await shows(page.getByRole('status'), 'are revoked');
  await shows(card(page, 'Devices'), 'Displaced');
  await refused(clientOf(url, 'alice', { token }).connect(), 'token_revoked');
});
