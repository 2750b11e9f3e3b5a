import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { BinaryWire } from '../../../src/gateway/ws/wire-binary.js';
import { JsonWire } from '../../../src/gateway/ws/wire-json.js';
import { Store } from '../../../src/platform/store/store.js';
import { deployLobby, LOBBY } from '../../support/chat.js';
import { deploy } from '../../support/deployment.js';
import { allPages, pluck, range, refused, seqs, texts } from '../../support/helpers.js';

const lobby = { room: 'lobby' };
const join = (device, params) => device.call('rooms.join', { ...lobby, ...params });
const setAttributes = (device, params) => device.call('rooms.setAttributes', { ...lobby, ...params });

test('a room delivers in order to those who are in it now, and keeps nothing for the rest', async () => {
  const { deployment, alice, bob, carol } = await deployLobby();
  const results = await alice.sayAll(LOBBY, range(1, 100));
  const messages = await bob.take('message', 100);
  expect([texts(messages), pluck(messages, 'id'), new Set(seqs(messages))]).toEqual([
    range(1, 100),
    pluck(results, 'id'),
    new Set([0]),
  ]);
  await refused(carol.say(LOBBY, 'hi'), 'not_member', 'rooms.join');
  await refused(join(carol, { room: 'nope' }), 'not_found');
  await bob.call('rooms.leave', lobby);
  await alice.say(LOBBY, 'after', { replyTo: results[0].id });
  for (const device of [alice, bob, carol]) expect(await device.drain('message')).toEqual([]);
  expect([await deployment.backlogOf('bob'), await alice.history(LOBBY)]).toEqual([[], []]);
  expect((await alice.call('conversations.list')).conversations).toEqual([]);
});

test("a message is encoded once, however many of a node's sockets get it", async () => {
  const deployment = await deploy({}, 1);
  await deployment.admin.rooms.create(lobby);
  const [alice, bob] = await deployment.allOnline('alice', 'bob');
  for (const device of [alice, bob]) await join(device);
  const encoders = [BinaryWire, JsonWire].map((wire) => vi.spyOn(wire.prototype, 'event'));
  onTestFinished(() => vi.restoreAllMocks());
  await Promise.all([alice.next('message'), bob.next('message'), deployment.say('host', LOBBY, 'hi')]);
  const encodings = encoders.flatMap(({ mock }) => pluck(mock.results, 'value'));
  expect([encodings.length, new Set(encodings).size]).toEqual([2, 1]);
});

test('joining gives recent messages and a count of users, and resumes without repeats', async () => {
  const { deployment, admin, alice, carol } = await deployLobby();
  await alice.sayAll(LOBBY, range(1, 60));
  await alice.say(LOBBY, 'unkept', { delivery: 'transient' });
  const { messages, count, resume } = await join(carol);
  expect([texts(messages), count]).toEqual([range(51, 60), 3]);
  const tab = await deployment.online('carol', { device: 'tab' });
  expect(await join(tab, { history: 1000 })).toMatchObject({ messages: { length: 50 }, count: 3 });
  expect((await join(tab, { history: 0 })).messages).toEqual([]);

  const sent = await alice.say(LOBBY, 'missed', { key: 'k' });
  expect(await alice.say(LOBBY, 'missed', { key: 'k' })).toEqual(sent);
  await carol.say(LOBBY, 'own');
  expect(texts((await join(carol, { resume })).messages)).toEqual(['missed']);
  expect(await admin.rooms.join({ as: 'dave', ...lobby })).toMatchObject({ count: 3 });
  const members = await allPages((page) => admin.rooms.members({ ...lobby, ...page }), 'members');
  expect(pluck(members, 'user')).toEqual(['alice', 'bob', 'carol']);

  await admin.rooms.leave({ as: 'carol', ...lobby });
  for (const device of [carol, tab]) expect((await device.next('ejected')).code).toBe('not_member');
  await refused(carol.call('rooms.members', lobby), 'not_member');
  await alice.close();
  await expect.poll(async () => (await admin.rooms.get(lobby)).count).toBe(1);
});

test('a join creates a room if a setting lets it, and a user is in at most ten', async () => {
  const deployment = await deploy({ rooms: { createOnJoin: true } });
  const [phone, tab] = [await deployment.online('alice'), await deployment.online('alice', { device: 'tab' })];
  for (const n of range(1, 10)) await join(phone, { room: `r${n}` });
  await join(tab, { room: 'r1' });
  await refused(join(tab, { room: 'r11' }), 'limit_reached', 'roomsPerUser');
  expect(await allPages((page) => deployment.admin.rooms.list(page), 'rooms', 4)).toHaveLength(10);
  await phone.call('rooms.leave', { room: 'r2' });
  await refused(join(tab, { room: 'destroyed meanwhile', resume: '' }), 'not_found');
  expect((await join(tab, { room: 'r11' })).count).toBe(1);
});

test('an app server writes to one room or to all, and destroys a room with all that it held', async () => {
  const { deployment, admin, alice, bob, carol } = await deployLobby({}, { storeHistory: true });
  await admin.rooms.create({ room: 'empty' });
  await deployment.say('host', LOBBY, 'welcome');
  expect(await admin.rooms.broadcast({ from: 'ops', type: 'notice', body: { text: 'all' } })).toEqual({ rooms: 2 });
  expect(await bob.take('message', 2)).toMatchObject([{ from: 'host' }, { from: 'ops', origin: 'server' }]);
  expect(texts((await join(carol, { room: 'empty' })).messages)).toEqual(['all']);

  await setAttributes(alice, { set: { topic: 'old' } });
  await admin.rooms.ban({ ...lobby, user: 'carol' });
  await admin.rooms.destroy(lobby);
  expect(await bob.next('ejected')).toEqual({ conversation: LOBBY, code: 'not_found' });
  await refused(alice.say(LOBBY, 'hi'), 'not_found');
  await refused(admin.rooms.destroy(lobby), 'not_found');
  await admin.rooms.create({ ...lobby, storeHistory: true });
  expect(await join(carol)).toEqual({ messages: [], attributes: {}, owners: {}, count: 1, resume: '' });
  expect(await carol.history(LOBBY)).toEqual([]);
});

test('a room ends when it has been idle, unless it is kept alive, stores history or someone is in it', async () => {
  const { admin } = await deployLobby({ rooms: { idleMs: 1000 } });
  await admin.rooms.create({ room: 'kept', keepAlive: true });
  await admin.rooms.create({ room: 'stored', storeHistory: true });
  await admin.rooms.create({ room: 'idle' });
  await expect.poll(async () => pluck((await admin.rooms.list()).rooms, 'room')).toEqual(['kept', 'lobby', 'stored']);
});

test('stored history is paged and can be recalled, and it outlives a restart with the room', async () => {
  const { deployment, admin, alice, bob } = await deployLobby({}, { storeHistory: true });
  const results = await alice.sayAll(LOBBY, range(1, 5));
  await admin.messages.recall({ as: 'moderator', override: true, conversation: LOBBY, id: results[4].id });
  expect(await bob.next('update')).toMatchObject({ seq: 0, message: { id: results[4].id, recalled: true } });
  expect(texts((await join(bob, { history: 2 })).messages)).toEqual([4, undefined]);
  await refused(alice.call('messages.edit', { conversation: LOBBY, seq: 1, body: 1 }), 'invalid', 'rooms');

  await deployment.restart();
  const carol = await deployment.online('carol');
  expect(pluck((await join(carol)).messages, 'id')).toEqual(pluck(results, 'id'));
  expect(texts(await carol.history(LOBBY, { after: 2 }))).toEqual([3, 4, undefined]);
  expect((await join(carol, { resume: `${results[4].id} lost in a crash` })).messages).toEqual([]);
});

test('bans and mutes take effect at once, and outlive a restart', async () => {
  const { deployment, admin, alice, bob } = await deployLobby();
  await admin.rooms.ban({ ...lobby, user: 'bob' });
  expect(await bob.next('ejected')).toEqual({ conversation: LOBBY, code: 'banned' });
  await alice.say(LOBBY, 'not for bob');
  expect(await bob.drain('message')).toEqual([]);
  await admin.rooms.mute({ ...lobby, user: 'alice' });
  await refused(alice.say(LOBBY, 'hi'), 'muted');
  await admin.users.mute({ user: 'carol', scope: 'rooms' });
  await admin.rooms.muteAll({ ...lobby, except: ['alice', 'bob', 'carol', 'host'] });

  await deployment.restart();
  const again = await deployment.online('bob');
  await refused(join(again), 'banned');
  await refused(again.history(LOBBY), 'banned');
  for (const user of ['alice', 'carol', 'dave']) await refused(deployment.say(user, LOBBY, 'hi'), 'muted');
  await deployment.say('host', LOBBY, 'exempt');
  const { rooms, users } = deployment.admin;
  await Promise.all([rooms.unban({ ...lobby, user: 'bob' }), rooms.unmute({ ...lobby, user: 'alice' })]);
  await Promise.all([rooms.unmuteAll(lobby), users.unmute({ user: 'carol', scope: 'rooms' })]);
  for (const user of ['alice', 'bob', 'carol', 'dave']) await deployment.say(user, LOBBY, 'hi');
});

test('timed bans and mutes end by themselves', async () => {
  const { deployment, admin } = await deployLobby();
  const durationMs = 1200;
  await Promise.all([
    admin.rooms.ban({ ...lobby, user: 'bob', durationMs }),
    admin.rooms.mute({ ...lobby, user: 'alice', durationMs }),
    admin.users.mute({ user: 'carol', scope: 'rooms', durationMs }),
    admin.rooms.muteAll({ ...lobby, except: ['alice', 'bob', 'carol'], durationMs }),
  ]);
  const attempts = () =>
    Promise.allSettled(['alice', 'bob', 'carol', 'dave'].map((user) => deployment.say(user, LOBBY, 'hi')));
  expect((await attempts()).map(({ reason }) => reason?.code)).toEqual(['muted', 'banned', 'muted', 'muted']);
  await sleep(durationMs);
  expect(pluck(await attempts(), 'status')).toEqual(Array(4).fill('fulfilled'));
});

test('an app server restricts who may enter, and who may mention everyone', async () => {
  const { admin, alice, bob, carol } = await deployLobby();
  await admin.rooms.allow({ ...lobby, users: ['alice', 'carol'] });
  await admin.rooms.create({ ...lobby, entry: 'allowed', mentionEveryone: ['alice'] });
  expect((await bob.next('ejected')).code).toBe('forbidden');
  await refused(join(bob), 'forbidden');
  await join(carol);
  await alice.say(LOBBY, 'all', { mentionsEveryone: true });
  await refused(carol.say(LOBBY, 'all', { mentionsEveryone: true }), 'forbidden');
  await admin.rooms.disallow({ ...lobby, users: ['carol'] });
  expect((await carol.next('ejected')).code).toBe('forbidden');
});

test('joins and leaves are told in batches, and only where a room opts in', async () => {
  const { deployment, admin, alice, bob } = await deployLobby();
  const crowd = await deployment.allOnline('x', 'y', 'z');
  await admin.rooms.create({ room: 'quiet' });
  for (const device of [bob, ...crowd]) await join(device, { room: 'quiet' });
  await admin.rooms.create({ ...lobby, memberEvents: true });
  await Promise.all([...crowd.map((device) => join(device)), alice.call('rooms.leave', lobby)]);
  const batches = [await bob.next('members')];
  const named = (list) => pluck(batches, list).flat();
  while (named('joined').length < 3 || named('left').length < 1) batches.push(await bob.next('members'));
  expect(named('joined').sort()).toEqual(['x', 'y', 'z']);
  expect([named('left'), batches.at(-1).count, new Set(pluck(batches, 'conversation'))]).toEqual([
    ['alice'],
    4,
    new Set([LOBBY]),
  ]);
  expect(batches.length).toBeLessThan(4);
  expect(await bob.drain('members')).toEqual([]);
});

test('attributes belong to their setter, and come as a snapshot and then as changes', async () => {
  const { deployment, admin, alice, bob, carol } = await deployLobby();
  await setAttributes(alice, { set: { topic: 'cats', toJSON: 'odd' } });
  await admin.rooms.setAttributes({ ...lobby, set: { rules: 'be kind' } });
  expect(await bob.next('attributes')).toEqual({
    conversation: LOBBY,
    user: 'alice',
    set: { topic: 'cats', toJSON: 'odd' },
    removed: [],
  });
  await refused(setAttributes(bob, { set: { mine: 'x', topic: 'dogs' } }), 'forbidden', 'alice');
  await refused(setAttributes(bob, { remove: ['rules'] }), 'forbidden', 'app server');
  await refused(setAttributes(carol, { set: { a: 'b' } }), 'not_member');
  await setAttributes(alice, { remove: ['toJSON', 'unknown'] });
  expect((await bob.take('attributes', 2))[1].removed).toEqual(['toJSON']);

  await deployment.restart();
  const { attributes, owners } = await join(await deployment.online('carol'));
  expect([attributes, owners]).toEqual([{ topic: 'cats', rules: 'be kind' }, { topic: 'alice' }]);
});

test('a room has 100 attributes of 4 KB', async () => {
  const { alice, carol } = await deployLobby();
  await refused(setAttributes(alice, { set: { a: 'x'.repeat(4097) } }), 'too_large', 'set.a');
  await setAttributes(alice, { set: Object.fromEntries(range(1, 100).map((n) => [n, 'x'.repeat(4096)])) });
  await refused(setAttributes(alice, { set: { more: '' } }), 'limit_reached', 'roomAttributes');
  await setAttributes(alice, { set: { more: '' }, remove: ['1'] });
  await alice.sayAll(LOBBY, Array(10).fill('x'.repeat(30_000)));
  const { attributes, messages } = await join(carol);
  expect([Object.keys(attributes).length, messages.length]).toEqual([100, 4]);
});

test("an attribute can go when the last of its setter's devices leaves", async () => {
  const { deployment, alice, bob } = await deployLobby();
  const tab = await deployment.online('alice', { device: 'tab' });
  await join(tab);
  await setAttributes(alice, { set: { seat: '1' }, removeOnLeave: true });
  await setAttributes(alice, { set: { topic: 'stays' } });
  await alice.call('rooms.leave', lobby);
  expect((await join(bob)).attributes).toEqual({ seat: '1', topic: 'stays' });
  tab.socket.terminate();
  expect((await bob.take('attributes', 3))[2]).toMatchObject({ user: 'alice', removed: ['seat'] });
  expect((await join(bob)).attributes).toEqual({ topic: 'stays' });
});

test('an overloaded room sheds low priority first, never what is protected, and counts it', async () => {
  const room = { messagesPerSecond: 1, lowPriorityTypes: ['like'], protectedTypes: ['gift'], protectedUsers: ['host'] };
  const { deployment, admin, alice, bob } = await deployLobby({}, room);
  const sends = [{ type: 'like' }, { type: 'like' }, { priority: 'low' }, {}, {}, { type: 'gift', priority: 'low' }];
  const results = await Promise.all(sends.map((extra, n) => alice.say(LOBBY, n, extra)));
  await deployment.say('host', LOBBY, 'host', { type: 'like' });
  await deployment.say('moderator', LOBBY, 'notice', { override: true });
  expect(pluck(results, 'shed')).toEqual([undefined, true, true, undefined, true, undefined]);
  expect(texts(await bob.take('message', 5))).toEqual([0, 3, 5, 'host', 'notice']);
  expect((await admin.rooms.get(lobby)).shed).toEqual({ low: 2, normal: 1 });
});

test('with no rate of its own, a room sheds by how many deliveries its messages make', async () => {
  const { alice } = await deployLobby({ rooms: { deliveriesPerSecond: 2 } });
  expect(pluck(await alice.sayAll(LOBBY, [1, 2, 3]), 'shed')).toEqual([undefined, undefined, true]);
});

test('a live message is recalled by its id, by its sender or by the app server', async () => {
  const { admin, alice, bob, carol } = await deployLobby({ rooms: { recentMessages: 2 } });
  const [old, rude, typo] = await alice.sayAll(LOBBY, ['old', 'rude', 'typo']);
  const recall = (device, { id }) => device.call('messages.recall', { conversation: LOBBY, id });
  await refused(recall(bob, rude), 'forbidden');
  await refused(recall(alice, old), 'not_found');
  await recall(alice, typo);
  for (const { id } of [rude, old])
    await admin.messages.recall({ as: 'alice', override: true, conversation: LOBBY, id });
  const updates = pluck(await bob.take('update', 3), 'message');
  expect(updates).toMatchObject([typo, rude, old].map(({ id }) => ({ id, recalled: true })));
  expect(texts((await join(carol)).messages)).toEqual([undefined, undefined]);
});

test('a resumed join reports the recalls since, also of messages that the room no longer has, until the room ends', async () => {
  const { admin, alice, carol } = await deployLobby({ rooms: { recentMessages: 1 } });
  const recall = ({ id }) => admin.messages.recall({ as: 'alice', override: true, conversation: LOBBY, id });
  const rejoin = (resume) => carol.call('rooms.join', { room: 'lobby', resume });
  const [first, second] = await alice.sayAll(LOBBY, ['first', 'second']);
  await recall(first);
  await recall(first);
  expect((await rejoin(second.id)).recalled).toMatchObject([{ id: first.id, recalled: true }]);
  await admin.rooms.destroy({ room: 'lobby' });
  await admin.rooms.create({ room: 'lobby' });
  expect((await rejoin('')).recalled).toBeUndefined();
});

test('a room send cannot overtake the rate-limited send that its afterKey names', async () => {
  const { alice } = await deployLobby({ limits: { sendsPerSecond: 2, sendBurst: 1 } });
  const [, second] = await Promise.allSettled([alice.say(LOBBY, 1), alice.say(LOBBY, 2, { key: 'k2' })]);
  await sleep(second.reason.retryAfterMs + 20);
  await refused(alice.say(LOBBY, 3, { afterKey: 'k2' }), 'out_of_order');
  await alice.say(LOBBY, 2, { key: 'k2' });
  await sleep(520);
  await alice.say(LOBBY, 3, { afterKey: 'k2' });
});

test('the members of a large room are listed in order', async () => {
  const { deployment, admin } = await deployLobby();
  const names = range(0, 449).map((n) => `u${(n * 7919) % 1000}`);
  await Promise.all((await deployment.allOnline(...names)).map((device) => join(device)));
  const members = await allPages((page) => admin.rooms.members({ ...lobby, ...page }), 'members', 200);
  expect(pluck(members, 'user')).toEqual(['alice', 'bob', ...names].sort());
});

test('during a slow access check, users who have lost access get nothing, and the others lose nothing', async () => {
  const { deployment, admin, alice, bob } = await deployLobby();
  await admin.rooms.allow({ room: 'lobby', users: ['alice', 'carol'] });
  const { getMany } = Store.prototype;
  const reads = vi.spyOn(Store.prototype, 'getMany').mockImplementation(async function (storeKeys) {
    const values = await getMany.call(this, storeKeys);
    if (storeKeys.length === 3 && /^roomRule.*(alice|bob)$/.test(storeKeys[1])) await sleep(300);
    return values;
  });
  onTestFinished(() => reads.mockRestore());
  // The access check that this starts lets Bob stay, and finishes after the next check has begun.
  await admin.rooms.disallow({ room: 'lobby', users: ['bob'] });
  await sleep(150);
  await admin.rooms.create({ room: 'lobby', entry: 'allowed' });
  await deployment.say('carol', LOBBY, 'members only');
  expect((await alice.next('message')).body.text).toBe('members only');
  expect([(await bob.next('ejected')).code, await bob.drain('message')]).toEqual(['forbidden', []]);
});
