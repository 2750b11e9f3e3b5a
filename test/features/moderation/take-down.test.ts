import { expect, test } from 'vitest';
import { deployTeam, LOBBY, TEAM } from '../../support/chat.js';
import { refused } from '../../support/helpers.js';
import { deployHooks } from '../../support/webhooks.js';

test.for([
  ['a group', TEAM, { conversation: TEAM, user: 'bob' }],
  ['a channel', `${TEAM}/news`, { conversation: `${TEAM}/news` }],
  ['a private chat, named by the recipient', 'user:bob', { conversation: 'user:alice', user: 'bob' }],
  ['a private chat, named by the sender', 'user:bob', { conversation: 'user:bob', user: 'alice' }],
  ['a room', LOBBY, { conversation: LOBBY }],
  ['a room with history', 'room:kept', { conversation: 'room:kept' }],
])('a take-down in %s names no user', async ([, conversation, params]) => {
  const { deployment, admin, receiver } = await deployHooks(['message.recalled']);
  await admin.groups.create({ group: 'team', members: ['alice', 'bob'] });
  await admin.channels.create({ group: 'team', channel: 'news' });
  const [alice, bob] = await deployment.allOnline('alice', 'bob');
  for (const room of ['lobby', 'kept']) {
    await admin.rooms.create({ room, storeHistory: room === 'kept' });
    for (const device of [alice, bob]) await device.call('rooms.join', { room });
  }
  const { id, seq } = await alice.say(conversation, 'rude');
  await bob.next('message');
  await admin.messages.takeDown({ ...params, ...(conversation.startsWith('room:') ? { id } : { seq }) });

  const update = { user: '', message: { id, from: 'alice', recalled: true } };
  for (const device of [alice, bob]) expect(await device.next('update')).toMatchObject(update);
  expect(await receiver.nextOfType('message.recalled')).toMatchObject({ ...update, conversation });
  if (conversation.startsWith('room:')) return;
  const { events } = await alice.call('messages.changes', { conversation, after: seq });
  expect(events).toMatchObject([{ event: 'update', params: update }]);
});

test('a take-down reaches a system message, and one that a room has forgotten', async () => {
  const { admin, bob } = await deployTeam();
  await admin.system.send({ account: 'news', to: ['bob'], type: 'text', body: { text: 'oops' } });
  const { seq, conversation } = await bob.next('message');
  await admin.messages.takeDown({ conversation, user: 'bob', seq });
  expect(await bob.next('update')).toMatchObject({ user: '', message: { from: 'news', recalled: true } });

  await admin.rooms.create({ room: 'lobby' });
  await bob.call('rooms.join', { room: 'lobby' });
  await admin.messages.takeDown({ conversation: LOBBY, user: 'bob', id: 'forgotten' });
  expect(await bob.next('update')).toMatchObject({ user: '', message: { id: 'forgotten', from: '', recalled: true } });
});

test('a take-down is for app servers, and says what is missing', async () => {
  const { admin, alice } = await deployTeam();
  const { seq } = await alice.say(TEAM, 'hi');
  await refused(alice.call('messages.takeDown', { conversation: TEAM, seq }), 'forbidden');
  await refused(admin.messages.takeDown({ conversation: 'user:bob', seq }), 'invalid', 'user: is required');
  await refused(admin.messages.takeDown({ conversation: TEAM }), 'invalid', 'seq: is required');
  await refused(admin.messages.takeDown({ conversation: TEAM, seq: 99 }), 'not_found');
});
