import { getEventListeners } from 'node:events';
import { appendFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { findMatch, MemoryDatabase } from '../../../clients/js/src/messenger/node.js';
import { LOBBY, TEAM } from '../../support/chat.js';
import { sign, tempDir } from '../../support/deployment.js';
import { pluck, range, refused, texts } from '../../support/helpers.js';
import { deployMessenger, listed, say, watch } from '../../support/messenger.js';
import { fakeEnvironment, record } from '../../support/sdk.js';
import { startReceiver } from '../../support/webhooks.js';

const numbers = (from, to) => range(from, to).map(String);

test('the view of a quoted message follows it without a timeline, in a group and in a room', async () => {
  const { deployment, admin, alice } = await deployMessenger();
  await admin.rooms.create({ room: 'lobby' });
  await alice.join('lobby');
  for (const [conversation, field] of [
    [TEAM, 'seq'],
    [LOBBY, 'id'],
  ]) {
    const { [field]: replyTo } = await deployment.say('alice', conversation, 'question');
    const quoted = alice.quoted({ conversation, replyTo });
    quoted.subscribe(() => {});
    await expect.poll(quoted.snapshot).toMatchObject({ body: { text: 'question' } });
    await admin.messages.recall({ as: 'alice', conversation, [field]: replyTo });
    await expect.poll(quoted.snapshot).toMatchObject({ recalled: true });
  }
});

test("the time for a recall ends with the broker's window, which is known offline too", async () => {
  const { alice, openOffline } = await deployMessenger({ recallWindowMs: 60_000 });
  await alice.close();
  const offline = await openOffline();
  const views = [0, 59_700, 61_000].map((ageMs) => offline.inRecallWindow({ sentAt: Date.now() - ageMs }));
  for (const view of views) onTestFinished(view.subscribe(() => {}));
  await expect.poll(() => views.map((view) => view.snapshot())).toEqual([true, false, false]);
});

test('closing stops the timer of a recall window that still has a listener', async () => {
  const { alice } = await deployMessenger({ recallWindowMs: 600_000 });
  const [started, cleared] = [vi.spyOn(globalThis, 'setTimeout'), vi.spyOn(globalThis, 'clearTimeout')];
  onTestFinished(() => void vi.restoreAllMocks());
  onTestFinished(alice.inRecallWindow({ sentAt: Date.now() }).subscribe(() => {}));
  const windowTimer = () => started.mock.calls.findLastIndex(([, ms]) => ms > 500_000 && ms < 700_000);
  await expect.poll(windowTimer).not.toBe(-1);
  await alice.close();
  expect(cleared.mock.calls.some(([timer]) => timer === started.mock.results[windowTimer()].value)).toBe(true);
});

test('a send shows at once as sending, and keeps its key through sent, delivered and read', async () => {
  const { alice, bob } = await deployMessenger();
  const chat = watch(alice, 'user:bob');
  void say(alice, 'user:bob', 'hi');
  expect(chat.items()).toMatchObject([{ status: 'sending', message: { body: { text: 'hi' } } }]);
  const [{ key }] = chat.items();
  const message = await bob.next('message');
  await expect.poll(chat.items).toMatchObject([{ key, status: 'sent', message: { id: message.id } }]);
  await bob.ack(message);
  await expect.poll(chat.items).toMatchObject([{ key, status: 'delivered' }]);
  await bob.call('conversations.read', { conversation: 'user:alice', seq: 1 });
  await expect.poll(chat.items).toMatchObject([{ key, status: 'read' }]);
});

test('a timeline applies edits, reactions, recalls, deletes and typing, and keeps the items that have not changed', async () => {
  const { alice, bob } = await deployMessenger();
  const chat = watch(alice, TEAM);
  await bob.sayAll(TEAM, ['a', 'b', 'c', 'd']);
  await bob.say(TEAM, 'unlisted', { delivery: 'command' });
  await chat.shows(['a', 'b', 'c', 'd']);
  await bob.call('messages.edit', { conversation: TEAM, seq: 1, body: { text: 'A' } });
  await bob.call('messages.recall', { conversation: TEAM, seq: 2 });
  await alice.api.messages.delete({ conversation: TEAM, seqs: [3] });
  await chat.shows(['A', undefined, 'd']);
  await listed(alice).toMatchObject([{ unread: 2, lastMessage: { seq: 4 } }]);

  const before = chat.snapshot();
  await alice.api.messages.react({ conversation: TEAM, seq: 4, reaction: '+1' });
  await expect.poll(() => chat.items()[2].message.reactions).toMatchObject([{ count: 1 }]);
  expect([chat.items()[0] === before.items[0], before.items[2].message.reactions]).toEqual([true, undefined]);
  await bob.call('typing.set', { conversation: TEAM, active: true });
  await expect.poll(chat.snapshot).toMatchObject({ typing: ['bob'] });
});

test("the list follows messages, reads on any device, pins and removals, and agrees with the broker's counts", async () => {
  const { deployment, admin, alice, bob } = await deployMessenger();
  await Promise.all([bob.sayAll(TEAM, numbers(1, 40)), bob.sayAll('user:alice', numbers(1, 25))]);
  await bob.say(TEAM, 'you', { mentions: ['alice'] });
  await listed(alice).toMatchObject([{ conversation: TEAM, unread: 41, mentions: 1 }, { unread: 25 }]);
  await admin.conversations.read({ as: 'alice', conversation: TEAM, seq: 30 });
  await alice.api.conversations.update({ conversation: 'user:bob', pinned: true });
  await alice.read('user:bob');
  await listed(alice).toMatchObject([{ conversation: 'user:bob', pinned: true, unread: 0 }, { unread: 11 }]);
  expect((await admin.conversations.list({ as: 'alice' })).total.unread).toBe(11);

  await admin.groups.remove({ group: 'team', members: ['alice'] });
  await listed(alice).toMatchObject([{ conversation: 'user:bob' }]);
  expect(await alice.search('you')).toEqual([]);
  const presence = alice.presence('carol');
  presence.subscribe(() => {});
  await expect.poll(presence.snapshot).toMatchObject({ online: false });
  await deployment.online('carol');
  await expect.poll(presence.snapshot).toMatchObject({ online: true });
});

test("a blocked user's mention is taken out of the list's count", async () => {
  const { alice, bob } = await deployMessenger();
  await bob.say(TEAM, 'hello');
  await listed(alice).toMatchObject([{ unread: 1 }]);
  await alice.api.users.block({ user: 'bob' });
  await bob.say(TEAM, 'you', { mentions: ['alice'] });
  await listed(alice).toMatchObject([{ unread: 2, mentions: 0 }]);
});

test('the messenger opens offline with its history, and what is sent, discarded and read there takes effect once later', async () => {
  const { admin, open, openOffline, alice, bob } = await deployMessenger();
  await bob.sayAll(TEAM, ['a', 'b']);
  await watch(alice, TEAM).shows(['a', 'b']);
  await alice.close();

  const offline = await openOffline();
  expect(offline.conversations.snapshot()).toMatchObject([{ name: 'Team', unread: 2 }]);
  await offline.read(TEAM);
  const keys = await Promise.all(['c', 'never', 'd'].map((text) => say(offline, 'user:bob', text)));
  expect(await offline.discard(keys[1])).toBe(true);
  await watch(offline, TEAM).shows(['a', 'b']);
  await offline.close();

  const chat = watch(await open(), 'user:bob');
  await expect.poll(() => pluck(chat.items(), 'status')).toEqual(['sent', 'sent']);
  expect(texts(await bob.history('user:alice'))).toEqual(['c', 'd']);
  await expect.poll(async () => (await admin.conversations.get({ as: 'alice', conversation: TEAM })).unread).toBe(0);
});

test('a refused send stays as failed across a restart, blocks no other, and can be retried', async () => {
  const { admin, open, alice, bob } = await deployMessenger();
  await admin.words.add({ words: ['turnip'], action: 'block' });
  const key = await say(alice, TEAM, 'turnip');
  await say(alice, TEAM, 'fine');
  await watch(alice, TEAM).shows(['fine', 'turnip']);
  await alice.close();
  const again = await open();
  const chat = watch(again, TEAM);
  await expect
    .poll(chat.items)
    .toMatchObject([{ status: 'sent' }, { status: 'failed', error: { code: 'content_refused' } }]);
  await admin.words.add({ words: ['turnip'], action: 'mask' });
  await again.retry(key);
  await chat.shows(['fine', '******']);
  expect(texts(await bob.history(TEAM))).toEqual(['fine', '******']);
});

test('a send whose answer was lost when the app ended is not doubled', async () => {
  const hook = await startReceiver();
  const { network, open, alice, bob } = await deployMessenger({ beforeSend: hook.settings });
  hook.script = [() => network.discard()];
  await say(alice, TEAM, 'once');
  await bob.next('message');
  await alice.close();
  const chat = watch(await open(), TEAM);
  await expect.poll(chat.items).toMatchObject([{ status: 'sent' }]);
  expect(texts(await bob.history(TEAM))).toEqual(['once']);
});

test('nothing is acknowledged while it cannot be saved, and all is once it can', async () => {
  const { open, alice, bob } = await deployMessenger();
  await alice.close();
  const database = new MemoryDatabase();
  const write = database.write.bind(database);
  const messenger = await open({ database: async () => database });
  await listed(messenger).toHaveLength(1);
  let failures = 0;
  database.write = () => Promise.reject(new Error(`the disk is full ${++failures}`));
  await bob.say('user:alice', 'hi');
  await expect.poll(() => failures).toBeGreaterThan(4);
  expect(messenger.status.snapshot().storageError).toContain('the disk is full');
  expect(await bob.drain('receipt')).toEqual([]);
  await expect(say(messenger, TEAM, 'unsaved')).rejects.toThrow('full');
  database.write = write;
  await watch(messenger, 'user:bob').shows(['hi']);
  await watch(messenger, TEAM).shows([]);
  expect(await bob.next('receipt')).toMatchObject({ kind: 'delivered' });
  expect(messenger.status.snapshot().storageError).toBeUndefined();
});

test('a short gap is filled, with the recalls that it hid', async () => {
  const { open, alice, bob } = await deployMessenger({ limits: { catchUpEntries: 3 } });
  await bob.sayAll(TEAM, ['secret', '2']);
  await watch(alice, TEAM).shows(['secret', '2']);
  await alice.close();
  await bob.call('messages.recall', { conversation: TEAM, seq: 1 });
  await bob.sayAll(TEAM, numbers(3, 20));
  await watch(await open(), TEAM).shows([undefined, ...numbers(2, 20)]);
});

test('a timeline pages back through a long gap and through what a new device never had', async () => {
  const { open, alice, bob } = await deployMessenger({ limits: { catchUpEntries: 3 } });
  await bob.say(TEAM, 'secret');
  await watch(alice, TEAM).shows(['secret']);
  await alice.close();
  await bob.sayAll(TEAM, numbers(2, 1100));
  await bob.call('messages.recall', { conversation: TEAM, seq: 1 });
  await bob.sayAll(TEAM, numbers(1101, 1105));
  for (const options of [{}, { directory: tempDir() }]) {
    const messenger = await open(options);
    await listed(messenger).toMatchObject([{ unread: 1104 }]);
    await expect.poll(() => messenger.search('secret')).toEqual([]);
    const chat = watch(messenger, TEAM);
    await expect.poll(() => chat.lines().at(-1)).toBe('1105');
    while (chat.snapshot().hasOlder) await chat.loadOlder(200);
    expect(chat.lines()).toEqual([undefined, ...numbers(2, 1105)]);
    await messenger.close();
  }
});

test('search finds Chinese text, and ignores case, width and accents', async () => {
  const { alice, bob } = await deployMessenger();
  await bob.sayAll(TEAM, ['我们周五一起吃午饭吧', 'Café on FRIDAY?', 'withdrawn 午饭']);
  await bob.say('user:alice', '', { type: 'file', body: { name: '午饭菜单.pdf' } });
  await bob.call('messages.recall', { conversation: TEAM, seq: 3 });
  const found = async (...args) => (await alice.search(...args)).map(({ body }) => body.text ?? body.name);
  await expect.poll(() => found('午饭')).toEqual(['午饭菜单.pdf', '我们周五一起吃午饭吧']);
  expect(await found('饭', { conversation: TEAM })).toHaveLength(1);
  expect(await found('ｆｒｉｄａｙ cafe')).toEqual(['Café on FRIDAY?']);
  expect([await found('friday 午饭'), await found('  '), await found('text')]).toEqual([[], [], []]);
});

test('a room is listed, kept and entered again at the next start', async () => {
  const { deployment, admin, open, openOffline, alice } = await deployMessenger();
  await admin.rooms.create({ room: 'lobby' });
  await refused(alice.join('none'), 'not_found');
  await deployment.say('bob', LOBBY, 'before');
  await alice.join('lobby');
  await say(alice, LOBBY, 'mine');
  await expect.poll(() => pluck(watch(alice, LOBBY).items(), 'status')).toEqual([undefined, 'sent']);
  await alice.close();
  const offline = await openOffline();
  await watch(offline, LOBBY).shows(['before', 'mine']);
  await say(offline, LOBBY, 'queued');
  await offline.close();
  const again = await open();
  await expect.poll(() => pluck(watch(again, LOBBY).items(), 'status')).toEqual([undefined, 'sent', 'sent']);
  await again.leave('lobby');
  await listed(again).toMatchObject([{ conversation: TEAM }]);
  await expect.poll(async () => (await admin.rooms.get({ room: 'lobby' })).count).toBe(0);
});

test('a room that was left stays left when its timeline is watched, and one that refuses at a start says why', async () => {
  const { admin, open, alice } = await deployMessenger();
  for (const room of ['lobby', 'ended']) await admin.rooms.create({ room, storeHistory: true });
  await Promise.all([alice.join('lobby'), alice.join('ended')]);
  await alice.leave('lobby');
  await listed(alice).toHaveLength(2);
  await watch(alice, LOBBY).loadOlder();
  expect(pluck(alice.conversations.snapshot(), 'conversation')).toEqual(['room:ended', TEAM]);
  await alice.close();
  await admin.rooms.destroy({ room: 'ended' });
  const ejections = record(await open(), 'ejected');
  await expect.poll(() => ejections).toEqual([{ conversation: 'room:ended', code: 'not_found' }]);
});

test("a recall lowers a room's counts only if its message was unread", async () => {
  const { deployment, admin, alice } = await deployMessenger();
  await admin.rooms.create({ room: 'lobby' });
  await alice.join('lobby');
  const chat = watch(alice, LOBBY);
  const recall = ({ id }) => admin.messages.recall({ as: 'bob', conversation: LOBBY, id });
  const read = await deployment.say('bob', LOBBY, 'read');
  await chat.shows(['read']);
  await alice.read(LOBBY);
  const mention = await deployment.say('bob', LOBBY, 'you', { mentions: ['alice'] });
  await deployment.say('bob', LOBBY, 'kept');
  await recall(read);
  await chat.shows([undefined, 'you', 'kept']);
  await listed(alice).toMatchObject([{ unread: 2, mentions: 1 }, {}]);
  await recall(mention);
  await listed(alice).toMatchObject([{ unread: 1, mentions: 0 }, {}]);
});

test("a room's recall that the device missed is applied after the broker has restarted", async () => {
  const { deployment, admin, network, alice } = await deployMessenger();
  await admin.rooms.create({ room: 'lobby' });
  await alice.join('lobby');
  const chat = watch(alice, LOBBY);
  const { id, sentAt } = await deployment.say('bob', LOBBY, 'secret');
  await deployment.say('bob', LOBBY, 'kept');
  await chat.shows(['secret', 'kept']);
  network.goDown();
  await admin.messages.recall({ as: 'bob', conversation: LOBBY, id });
  await deployment.restart();
  network.isDown = false;
  await chat.shows([undefined, 'kept']);
  expect(chat.items()[0].message).toMatchObject({ from: 'bob', sentAt, type: 'text', recalled: true });
});

test.each([
  ['CAFE', 'ﬁne 😀 cafe\u0301 au lait', ['ﬁne 😀 ', 'cafe\u0301', ' au lait']],
  ['lunch 周五', '本周五 ＬＵＮＣＨ', ['本', '周五', ' ＬＵＮＣＨ']],
  ['한', '대한민국', ['대', '한', '민국']],
  ['😀', '😁😀😁', ['😁', '😀', '😁']],
])('the match of %s is found in the text as it was written', (query, text, [before, match, after]) => {
  expect(findMatch({ body: { text } }, query)).toEqual({ before, match, after });
  expect(findMatch({ body: { text } }, 'absent')).toBeUndefined();
});

test('after a restore the messenger drops what it had, and a queued reply fails rather than answer another message', async () => {
  const { deployment, open, openOffline, alice, bob } = await deployMessenger();
  await bob.say('user:alice', 'old');
  await watch(alice, 'user:bob').shows(['old']);
  await alice.close();
  const offline = await openOffline();
  await say(offline, 'user:bob', 'reply', { replyTo: 1 });
  await offline.close();
  await deployment.restart({ data: tempDir() });
  await deployment.say('bob', 'user:alice', 'new');
  const chat = watch(await open(), 'user:bob');
  await chat.shows(['new', 'reply']);
  expect(chat.items()[1].error.code).toBe('epoch_changed');
});

test('a kick is final until the user connects again, and sends wait for that', async () => {
  const { deployment, open, alice, bob } = await deployMessenger();
  await alice.close();
  const phone = await open({ platform: 'mobile', environment: fakeEnvironment() });
  await expect.poll(phone.status.snapshot).toMatchObject({ state: 'connected' });
  const rival = await deployment.online('alice', { device: 'rival', platform: 'mobile' });
  await expect.poll(phone.status.snapshot).toMatchObject({ state: 'closed', error: { code: 'kicked' } });
  await refused(phone.api.devices.list(), 'kicked');
  expect(await phone.discard(await say(phone, TEAM, 'withdrawn'))).toBe(true);
  await say(phone, TEAM, 'waiting');
  phone.connect();
  expect(await rival.byeCode()).toBe('kicked');
  expect(texts([await bob.next('message')])).toEqual(['waiting']);
});

test('the stored file survives a torn write, loses recalled text at the close, and is emptied by forget', async () => {
  const { directory, open, alice, bob } = await deployMessenger();
  await bob.sayAll(TEAM, ['kept', 'secret']);
  await watch(alice, TEAM).shows(['kept', 'secret']);
  await bob.call('messages.recall', { conversation: TEAM, seq: 2 });
  await watch(alice, TEAM).shows(['kept', undefined]);
  await alice.close();
  const file = join(directory, readdirSync(directory)[0]);
  expect(readFileSync(file, 'utf8')).not.toContain('secret');
  appendFileSync(file, '[["message');
  const again = await open();
  await watch(again, TEAM).shows(['kept', undefined]);
  await again.forget();
  expect([readFileSync(file, 'utf8'), again.conversations.snapshot()]).toEqual(['', []]);
});

test('a device that the broker has forgotten keeps no recalled text, and has no hole', async () => {
  const { deployment, open, alice, bob } = await deployMessenger({ devices: { idleMs: 1 } });
  await bob.sayAll(TEAM, ['secret', 'b']);
  await watch(alice, TEAM).shows(['secret', 'b']);
  await alice.close();
  await bob.call('messages.recall', { conversation: TEAM, seq: 1 });
  const { seq } = await bob.say(TEAM, 'c');
  const other = await deployment.online('alice');
  await other.ack({ conversation: TEAM, seq });
  await other.close();
  const again = await open();
  await say(again, TEAM, 'mine');
  await watch(again, TEAM).shows([undefined, 'b', 'c', 'mine']);
});

test('an answer that arrives together with a later delete or removal does not undo it', async () => {
  const { admin, network, alice, bob } = await deployMessenger();
  await bob.sayAll('user:alice', ['a', 'secret']);
  await bob.say(TEAM, 'in the group');
  const chat = watch(alice, 'user:bob');
  await chat.shows(['a', 'secret']);
  for (const [conversation, change] of [
    ['user:bob', () => admin.messages.delete({ as: 'alice', conversation: 'user:bob', seqs: [2] })],
    [TEAM, () => admin.groups.remove({ group: 'team', members: ['alice'] })],
  ]) {
    // The connection stalls after this event. The event makes the messenger fetch the conversation, so that answer and
    // the change then arrive together.
    network.throttleMs = 600;
    await admin.conversations.update({ as: 'alice', conversation, tags: ['t'] });
    await sleep(350);
    await change();
    network.throttleMs = 0;
    await sleep(600);
  }
  await listed(alice).toMatchObject([{ conversation: 'user:bob', tags: ['t'], lastMessage: { seq: 1 } }]);
  expect(chat.lines()).toEqual(['a']);
});

test('a room loses nothing that comes with the answer to its join, counts it as unread, and can be left offline', async () => {
  const { deployment, admin, network, open, alice } = await deployMessenger();
  await admin.rooms.create({ room: 'lobby' });
  network.throttleMs = 500;
  await alice.api.devices.list();
  const joining = alice.join('lobby');
  await expect.poll(async () => (await admin.rooms.get({ room: 'lobby' })).count).toBe(1);
  await deployment.say('bob', LOBBY, 'just after');
  network.throttleMs = 0;
  await joining;
  await watch(alice, LOBBY).shows(['just after']);
  await listed(alice).toMatchObject([{ conversation: LOBBY, unread: 1 }, {}]);
  await alice.read(LOBBY);
  await listed(alice).toMatchObject([{ unread: 0 }, {}]);
  await alice.close();

  network.goDown();
  const again = await open();
  await again.leave('lobby');
  network.isDown = false;
  await again.api.devices.list();
  await say(again, TEAM, 'back');
  await listed(again).toMatchObject([{ lastMessage: { body: { text: 'back' } } }]);
});

test('nothing stale is left in an unwatched timeline, or in the file after a forget that follows a close', async () => {
  const { directory, alice, bob } = await deployMessenger();
  await bob.say(TEAM, 'secret');
  const timeline = alice.timeline(TEAM);
  const stop = timeline.subscribe(() => {});
  await expect.poll(() => timeline.snapshot().items).toHaveLength(1);
  stop();
  await expect.poll(() => timeline.snapshot().items).toEqual([]);
  await alice.close();
  await alice.forget();
  expect(readFileSync(join(directory, readdirSync(directory)[0]), 'utf8')).toBe('');
});

test('a group or room with no message is listed by when the user joined it', async () => {
  const { admin, alice, bob } = await deployMessenger();
  await bob.say('user:alice', 'hi');
  await listed(alice).toMatchObject([{ conversation: 'user:bob' }, { conversation: TEAM }]);
  await admin.groups.create({ group: 'new', members: ['alice'] });
  const order = ['group:new', 'user:bob', TEAM].map((conversation) => ({ conversation }));
  await listed(alice).toMatchObject(order);
  await admin.rooms.create({ room: 'lobby' });
  await alice.join('lobby');
  await listed(alice).toMatchObject([{ conversation: LOBBY }, ...order]);
});

test('an aborted call of the api fails at once, is never sent, and leaves no listener on its signal', async () => {
  const { admin, alice, open } = await deployMessenger();
  const unused = new AbortController().signal;
  await alice.api.conversations.list({}, { signal: unused });
  await refused(alice.api.conversations.list({ limit: 1n }, { signal: unused }), 'invalid');
  expect(getEventListeners(unused, 'abort')).toEqual([]);
  await refused(alice.api.profiles.set({ name: 'early' }, { signal: AbortSignal.abort() }), 'cancelled');
  await alice.close();

  const controller = new AbortController();
  let goOnline;
  const isOnline = new Promise((resolve) => (goOnline = resolve));
  let askedForToken;
  const isLeading = new Promise((resolve) => (askedForToken = resolve));
  const token = () => {
    askedForToken();
    return isOnline.then(() => sign({ sub: 'alice' }));
  };
  const offline = await open({ token });
  await isLeading;
  await offline.read(TEAM);
  const waiting = offline.api.profiles.set({ name: 'late' }, { signal: controller.signal });
  controller.abort();
  await refused(waiting, 'cancelled');
  goOnline();
  await offline.api.conversations.list();
  expect((await admin.profiles.get({ users: ['alice'] })).profiles).toEqual([{ user: 'alice' }]);
});

test('closing the messenger stops an upload that is waiting for the network', async () => {
  const { alice, network } = await deployMessenger();
  let started;
  const hasStarted = new Promise((resolve) => (started = resolve));
  const onProgress = () => {
    network.discard('up');
    started();
  };
  const stopped = refused(alice.upload(new Uint8Array(100), { onProgress }), 'closed', 'can be resumed');
  await hasStarted;
  await Promise.all([alice.close(), stopped]);
});

test('under Node, an undefined database means the default file', async () => {
  const { alice, open } = await deployMessenger();
  await alice.close();
  const directory = tempDir();
  await listed(await open({ directory, database: undefined })).toHaveLength(1);
  expect(readdirSync(directory).filter((name) => name.endsWith('.jsonl'))).toHaveLength(1);
});

test("an edit that adds or removes a mention changes the messenger's count", async () => {
  const { alice, bob } = await deployMessenger();
  await bob.sayAll(TEAM, ['a', 'b']);
  await listed(alice).toMatchObject([{ unread: 2, mentions: 0 }]);
  for (const mentions of [['alice'], []]) {
    await bob.call('messages.edit', { conversation: TEAM, seq: 1, body: { text: 'a' }, mentions });
    await listed(alice).toMatchObject([{ unread: 2, mentions: mentions.length }]);
  }
});
