import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { HoldlineError } from '../../../src/index.js';
import { Store } from '../../../src/platform/store/store.js';
import { deployTeam, expectOnEveryReadPath, TEAM } from '../../support/chat.js';
import { deploy } from '../../support/deployment.js';
import { allPages, pluck, range, refused, texts } from '../../support/helpers.js';

const team = { group: 'team' };
const membersOf = async (admin, group, limit) =>
  pluck(await allPages((page) => admin.groups.members({ group, ...page }), 'members', limit), 'user');
const groupsOf = async (admin, as) =>
  pluck(await allPages((page) => admin.groups.list({ as, ...page }), 'groups'), 'group');

test('members get a message, online or later, and a non-member can neither read nor send', async () => {
  const { deployment, alice, bob, carol } = await deployTeam();
  const result = await alice.say(TEAM, 'hi');
  expect(await bob.next('message')).toMatchObject({ ...result, seq: 1, conversation: TEAM, from: 'alice' });
  await expectOnEveryReadPath(deployment, 'bob', TEAM, ['hi']);
  for (const [method, params] of [
    ['messages.send', { type: 't', body: 1 }],
    ['messages.send', { type: 't', body: 1, delivery: 'transient' }],
    ['messages.history', {}],
    ['messages.changes', { after: 0 }],
    ['messages.react', { seq: 1, reaction: 'x' }],
    ['messages.reactions', { seq: 1 }],
    ['messages.readers', { seq: 1 }],
    ['messages.extend', { seq: 1, set: { a: 'b' } }],
    ['messages.recall', { seq: 1 }],
    ['messages.delete', { through: 1 }],
    ['conversations.get', {}],
    ['conversations.read', { seq: 1 }],
    ['conversations.update', { pinned: true }],
    ['typing.set', { active: true }],
  ]) {
    await refused(carol.call(method, { conversation: TEAM, ...params }), 'not_member');
  }
  for (const method of ['groups.get', 'groups.members', 'groups.leave', 'channels.list']) {
    await refused(carol.call(method, team), 'not_member');
  }
  await refused(deployment.say('carol', TEAM, 'hi', { override: true }), 'not_member');
  await refused(alice.say('group:nope', 'hi'), 'not_found');
  expect([await carol.drain('message'), await alice.drain('message')]).toEqual([[], []]);
});

test('a member sees only what came while they were in, on every read path, through leaving and rejoining', async () => {
  const { deployment, admin, alice, carol } = await deployTeam();
  await alice.say(TEAM, 'before');
  await admin.groups.add({ ...team, members: ['carol'] });
  await alice.say(TEAM, 'first stay');
  expect((await carol.next('message')).body.text).toBe('first stay');
  await carol.call('groups.leave', team);
  await alice.say(TEAM, 'away');
  await alice.say(TEAM, 'away too', { delivery: 'transient' });
  await refused(carol.history(TEAM), 'not_member');
  expect(texts(await deployment.backlogOf('carol', { device: 'spare' }))).toEqual([]);

  await admin.groups.add({ ...team, members: ['carol'] });
  await alice.say(TEAM, 'second stay');
  await carol.next('message', ({ body }) => body.text === 'second stay');
  expect(await carol.drain('message')).toEqual([]);
  await deployment.restart();
  await expectOnEveryReadPath(deployment, 'carol', TEAM, ['first stay', 'second stay']);
});

test('with open history a newcomer can read the past, but it is neither delivered nor unread', async () => {
  const { deployment, admin, alice } = await deployTeam({}, { openHistory: true });
  await alice.say(TEAM, 'before');
  await admin.groups.add({ ...team, members: ['carol'] });
  await alice.say(TEAM, 'after');
  await expectOnEveryReadPath(deployment, 'carol', TEAM, ['before', 'after'], ['after']);
  expect((await admin.conversations.get({ as: 'carol', conversation: TEAM })).unread).toBe(1);
  await admin.groups.update({ ...team, openHistory: false });
  await expectOnEveryReadPath(deployment, 'carol', TEAM, ['after']);
});

test('a member who is removed mid-stream gets nothing later, and one who is added gets all that is', async () => {
  const { admin, alice, bob, carol } = await deployTeam();
  let isDone = false;
  let last;
  const stream = (async () => {
    while (!isDone) last = (await alice.sayAll(TEAM, range(1, 20))).at(-1).seq;
  })();
  await bob.next('message');
  await admin.groups.remove({ ...team, members: ['bob'] });
  await admin.groups.add({ ...team, members: ['carol'] });
  const [removal, addition] = await alice.take('group', 2);
  const got = await carol.take('message', 30);
  isDone = true;
  await stream;

  expect(removal).toMatchObject({ change: 'removed', users: ['bob'], size: 1 });
  expect((await bob.drain('message')).filter(({ seq }) => seq > removal.seq)).toEqual([]);
  expect(await bob.next('self')).toMatchObject({ change: 'left', conversation: TEAM, reason: 'removed' });
  got.push(...(await carol.take('message', last - addition.seq - 30)));
  expect(pluck(got, 'seq')).toEqual(range(addition.seq + 1, last));
});

test('a retry gets its first answer even after the sender is muted or removed', async () => {
  const { admin, bob } = await deployTeam();
  const first = await bob.say(TEAM, 'hi', { key: 'k' });
  await admin.groups.mute({ ...team, user: 'bob' });
  expect(await bob.say(TEAM, 'hi', { key: 'k' })).toEqual(first);
  await admin.groups.remove({ ...team, members: ['bob'] });
  expect(await bob.say(TEAM, 'hi', { key: 'k' })).toEqual(first);
});

test('a group is renamed, and its members hear of it', async () => {
  const { admin, bob } = await deployTeam({}, { name: 'Old' });
  await admin.groups.update({ ...team, name: 'New' });
  expect(await bob.next('group')).toEqual({ conversation: TEAM, seq: 1, change: 'updated', size: 2 });
  expect(await bob.call('groups.get', team)).toMatchObject({ group: 'team', name: 'New', size: 2 });
  expect(await bob.summary(TEAM)).toEqual({
    conversation: TEAM,
    name: 'New',
    unread: 0,
    mentions: 0,
    readSeq: 0,
    activeAt: expect.any(Number),
  });
  await refused(admin.groups.create(team), 'already_exists');
  await refused(admin.groups.create({ group: 'a/b' }), 'invalid', 'group');
  await refused(admin.groups.add({ group: 'nope', members: [] }), 'not_found');
});

test('a dissolve that is interrupted is finished after a restart, and tells each member once', async () => {
  const { deployment, admin } = await deployTeam();
  const { scan } = Store.prototype;
  const scans = vi.spyOn(Store.prototype, 'scan').mockImplementation(async function (table, ...rest) {
    if (table.name === 'roster') throw new HoldlineError('unavailable', 'the disk is away');
    return scan.call(this, table, ...rest);
  });
  await refused(admin.groups.dissolve(team), 'unavailable').finally(() => scans.mockRestore());
  await deployment.restart();
  const changes = async () =>
    (await deployment.admin.messages.changes({ as: 'bob', conversation: 'self', after: 0 })).events;
  await expect.poll(async () => (await changes()).map(({ params }) => params.change)).toEqual(['joined', 'left']);
});

test('a member who leaves has that as the reason in their own log', async () => {
  const { bob } = await deployTeam();
  await bob.call('groups.leave', team);
  expect(await bob.next('self')).toMatchObject({ change: 'left', conversation: TEAM, reason: 'left' });
});

test('a dissolved group is gone for all, and a new one of its id shows nothing of it', async () => {
  const { deployment, admin, alice, bob } = await deployTeam();
  await admin.channels.create({ ...team, channel: 'old' });
  const { seq } = await alice.say(TEAM, 'old');
  await bob.call('conversations.update', { conversation: TEAM, draft: 'old' });
  await admin.groups.dissolve(team);
  expect((await bob.take('self', 2))[1]).toMatchObject({ change: 'left', conversation: TEAM, reason: 'dissolved' });
  await refused(alice.say(TEAM, 'anyone?'), 'not_found');
  await refused(admin.groups.get(team), 'not_found');
  expect(await groupsOf(admin, 'bob')).toEqual([]);

  await admin.groups.create({ ...team, members: ['bob', 'carol'], openHistory: true });
  expect((await deployment.say('carol', TEAM, 'new')).seq).toBeGreaterThan(seq);
  await bob.next('message', ({ body }) => body.text === 'new');
  await expectOnEveryReadPath(deployment, 'bob', TEAM, ['new']);
  await refused(alice.history(TEAM), 'not_member');
  expect(await bob.summary(TEAM)).not.toHaveProperty('draft');
  expect([await membersOf(admin, 'team'), await admin.channels.list(team)]).toEqual([
    ['bob', 'carol'],
    { channels: [] },
  ]);
});

test('10,000 members go in one call, and are listed in pages', async () => {
  const deployment = await deploy();
  const { admin } = deployment;
  const members = range(10_000, 19_999).map(String);
  await admin.groups.create({ ...team, members });
  await admin.groups.add({ ...team, members: ['19999', 'late', 'late'] });
  await refused(admin.groups.add({ ...team, members: [...members, 'x'] }), 'invalid', 'members');
  expect((await admin.groups.get(team)).size).toBe(10_001);
  expect(await membersOf(admin, 'team', 200)).toEqual([...members, 'late']);
  await refused(admin.groups.members({ ...team, cursor: '!' }), 'invalid', 'cursor');
  await deployment.say('late', TEAM, 'hi');
  expect(texts(await deployment.backlogOf('19999'))).toEqual(['hi']);
});

test("one call sets a user's whole group list, or changes nothing", async () => {
  const { deployment, admin, bob } = await deployTeam();
  for (const group of 'abc') await admin.groups.create({ group, members: ['alice'] });
  await refused(admin.groups.assign({ user: 'bob', groups: ['a', 'nope'] }), 'not_found', 'nope');
  expect(await groupsOf(admin, 'bob')).toEqual(['team']);
  await admin.groups.assign({ user: 'bob', groups: ['c', 'a', 'b'] });
  expect(await groupsOf(admin, 'bob')).toEqual(['a', 'b', 'c']);
  for (const conversation of [TEAM, 'group:b']) await deployment.say('alice', conversation, conversation);
  expect((await bob.next('message')).conversation).toBe('group:b');
});

test('a mute of a member is timed, outlasts leaving, and yields to override', async () => {
  const { deployment, admin, alice, bob } = await deployTeam();
  const { seq } = await bob.say(TEAM, 'hi');
  await admin.groups.mute({ ...team, user: 'bob' });
  await admin.groups.remove({ ...team, members: ['bob'] });
  await admin.groups.add({ ...team, members: ['bob'] });
  await refused(bob.say(TEAM, 'hi'), 'muted');
  await refused(bob.call('messages.edit', { conversation: TEAM, seq, body: 1 }), 'muted');
  await refused(deployment.say('bob', TEAM, 'hi'), 'muted');
  await deployment.say('bob', TEAM, 'hi', { override: true });
  await bob.call('messages.recall', { conversation: TEAM, seq });
  await alice.say(TEAM, 'fine');
  expect(await bob.call('groups.get', team)).toHaveProperty('mutedUntil');
  await admin.groups.unmute({ ...team, user: 'bob' });
  await bob.say(TEAM, 'back');

  await admin.groups.mute({ ...team, user: 'bob', durationMs: 1000 });
  await refused(bob.say(TEAM, 'hi'), 'muted');
  await sleep(1000);
  await bob.say(TEAM, 'back again');
  await refused(admin.groups.mute({ ...team, user: 'carol' }), 'not_member');
});

test('a user is muted in all groups, and a whole group with exemptions, through a restart', async () => {
  const { deployment, admin } = await deployTeam();
  await admin.channels.create({ ...team, channel: 'design' });
  await admin.groups.create({ group: 'other', members: ['alice', 'bob'] });
  await admin.groups.muteAll({ ...team, except: ['alice'] });
  await admin.users.mute({ user: 'alice', scope: 'groups' });
  await deployment.restart();
  await refused(deployment.say('alice', 'group:other', 'hi'), 'muted');
  await deployment.say('alice', 'user:bob', 'private chats go on');
  await deployment.admin.users.unmute({ user: 'alice', scope: 'groups' });
  await deployment.say('alice', TEAM, 'exempt');
  await refused(deployment.say('bob', `${TEAM}/design`, 'hi'), 'muted');
  await deployment.admin.groups.unmuteAll(team);
  await deployment.say('bob', TEAM, 'hi');
});

test('mentions are counted, and mentioning everyone can be restricted', async () => {
  const { admin, alice, bob } = await deployTeam({}, { mentionEveryone: ['alice'] });
  await alice.say(TEAM, 'you', { mentions: ['bob'] });
  await alice.say(TEAM, 'all', { mentionsEveryone: true, mentions: ['bob'] });
  await alice.say(TEAM, 'someone else', { mentions: ['carol'] });
  expect(await bob.take('message', 2)).toMatchObject([{ mentions: ['bob'] }, { mentionsEveryone: true }]);
  expect(await bob.summary(TEAM)).toMatchObject({ unread: 3, mentions: 2 });
  await refused(bob.say(TEAM, 'all', { mentionsEveryone: true }), 'forbidden', 'mentionsEveryone');
  await admin.groups.update({ ...team, mentionEveryone: 'anyone' });
  await bob.say(TEAM, 'all', { mentionsEveryone: true });
});

test('a directed message is seen only by its sender and those it names, on every read path', async () => {
  const { deployment, admin, alice, bob, carol } = await deployTeam(
    {},
    { members: ['alice', 'bob', 'carol'], openHistory: true },
  );
  await alice.say(TEAM, 'public');
  const { seq } = await alice.say(TEAM, 'secret', { to: ['bob'], mentionsEveryone: true });
  await alice.say(TEAM, 'whisper', { to: ['bob'], delivery: 'transient' });
  const target = { conversation: TEAM, seq };
  await bob.call('messages.react', { ...target, reaction: '👍' });
  expect(texts(await bob.take('message', 3))).toEqual(['public', 'secret', 'whisper']);
  for (const user of ['alice', 'bob']) await expectOnEveryReadPath(deployment, user, TEAM, ['public', 'secret']);
  await expectOnEveryReadPath(deployment, 'carol', TEAM, ['public']);
  expect(await carol.summary(TEAM)).toMatchObject({ unread: 1, mentions: 0 });
  expect(await bob.summary(TEAM)).toMatchObject({ unread: 2, mentions: 1 });

  await refused(carol.call('messages.react', { ...target, reaction: '👀' }), 'not_found');
  await refused(carol.call('messages.reactions', target), 'not_found');
  await refused(carol.say(TEAM, 'what?', { replyTo: seq }), 'not_found', 'replyTo');
  await alice.call('messages.recall', target);
  expect([texts(await carol.drain('message')), await carol.drain('update')]).toEqual([['public'], []]);
  expect((await admin.messages.changes({ as: 'carol', conversation: TEAM, after: 1 })).events).toEqual([]);
  await refused(alice.say(TEAM, 'hi', { to: range(1, 301).map(String) }), 'limit_reached', 'to');
  await refused(alice.say(TEAM, 'hi', { to: ['bob', 'bbo'] }), 'not_member', 'to: bbo');
  await refused(alice.say('user:bob', 'hi', { to: ['bob'] }), 'invalid', 'to');
});

test('the sender can ask who has read a message, and reading tells no other member', async () => {
  const readers = range(1, 5).map((n) => `reader${n}`);
  const { admin, alice, bob } = await deployTeam({}, { members: ['alice', 'bob', 'gone', ...readers] });
  const read = (as, seq) => admin.conversations.read({ as, conversation: TEAM, seq });
  await alice.sayAll(TEAM, ['one', 'two']);
  await admin.groups.add({ ...team, members: ['late'] });
  for (const user of [...readers, 'late', 'gone', 'alice']) await read(user, 99);
  await read('bob', 1);
  await admin.groups.remove({ ...team, members: ['gone'] });

  const ask = (params) => alice.call('messages.readers', { conversation: TEAM, seq: 2, ...params });
  expect(await allPages(ask, 'users')).toEqual(readers);
  expect([(await ask({ limit: 2 })).count, (await ask({ seq: 1 })).count]).toEqual([5, 6]);
  await refused(bob.call('messages.readers', { conversation: TEAM, seq: 2 }), 'forbidden');
  expect([await alice.drain('receipt'), await bob.drain('receipt')]).toEqual([[], []]);
});
