import { expect, test, vi } from 'vitest';
import { PrivateRef } from '../../../src/core/conversations/private.js';
import { collapseGroups } from '../../../src/features/push/collapse-groups.js';
import { pushOwnerOf } from '../../../src/features/push/tables.js';
import { Store } from '../../../src/platform/store/store.js';
import { LOBBY, TEAM } from '../../support/chat.js';
import { pluck, range, refused } from '../../support/helpers.js';
import { deployPush, PHONE } from '../../support/push.js';

const BOB = 'user:bob';
const NEVER = { push: { graceMs: 3_600_000 } };
const recall = (device, { seq }, conversation = BOB) => device.call('messages.recall', { conversation, seq });

test('a device with no socket is pushed to at once, unless another is in the foreground', async () => {
  const { deployment, vendor, alice, waitForPush } = await deployPush(NEVER);
  const desktop = await deployment.online('bob', { device: 'desktop', foreground: false });
  await waitForPush(alice.say(BOB, 'hi'), 'accepted');
  expect(await vendor.next()).toEqual({
    user: 'bob',
    device: 'phone',
    token: 'bob-phone',
    title: 'alice',
    body: 'hi',
    badge: 1,
    conversation: 'user:alice',
    seq: 1,
    data: {},
    collapseKey: 'user:alice',
    sound: 'default',
  });
  await desktop.call('devices.update', { foreground: true });
  const sent = await alice.say(BOB, 'later');
  await expect.poll(async () => (await waitForPush(sent, 'waiting')).dueAt).toBe(sent.sentAt + 3_600_000);
  await desktop.close();
  await expect
    .poll(async () => (await deployment.admin.users.presence({ users: ['bob'] })).users[0].online)
    .toBe(false);
  await waitForPush(alice.say(BOB, 'closed'), 'accepted');
  await waitForPush(sent, 'collapsed');
});

test('a phone that keeps its socket but stops acknowledging gets one push, after the grace time', async () => {
  const { deployment, vendor, alice, waitForPush } = await deployPush();
  await deployment.online('bob', PHONE);
  const sent = await alice.say(BOB, 'hi');
  expect(await waitForPush(sent, 'accepted')).toMatchObject({ provider: 'main', attempts: 1, delivered: false });
  expect(vendor.attempts).toHaveLength(1);
  expect(vendor.attempts[0].at).toBeGreaterThanOrEqual(sent.sentAt + 400);
});

test('only an acknowledgement in the foreground, by that device, or a read anywhere prevents a push', async () => {
  const { deployment, vendor, alice, waitForPush } = await deployPush({ push: { graceMs: 1500 } });
  const [phone, desktop] = [await deployment.online('bob', PHONE), await deployment.online('bob', { node: 2 })];
  const arrives = async (device, text) => {
    await alice.say(BOB, text);
    return device.next('message', ({ body }) => body.text === text);
  };
  const seen = await arrives(phone, 'seen');
  await phone.ack(seen);
  expect((await waitForPush(seen, 'delivered')).delivered).toBe(true);

  const idle = await arrives(desktop, 'idle tab');
  await desktop.ack(idle);
  await waitForPush(idle, 'accepted');

  const pocket = await arrives(phone, 'in a pocket');
  const [first, last] = [true, false].map((foreground) => phone.call('devices.update', { foreground }));
  await Promise.all([first.then(() => phone.ack(pocket)), last]);
  await waitForPush(pocket, 'accepted');

  const read = await arrives(desktop, 'read');
  await desktop.call('conversations.read', { conversation: read.conversation, seq: read.seq });
  await waitForPush(read, 'read');
  expect(pluck(vendor.attempts, 'body')).toEqual(['idle tab', 'in a pocket']);
});

test("rooms, transient messages, the sender's own devices and what asks for no push get none", async () => {
  const { admin, vendor, alice, registerForPush, goOffline, waitForPush } = await deployPush();
  await goOffline(await registerForPush('alice'));
  await admin.rooms.create({ room: 'lobby' });
  const bob = await registerForPush('bob');
  for (const device of [alice, bob]) await device.call('rooms.join', { room: 'lobby' });
  const push = { body: 'please' };
  await alice.say(LOBBY, 'room', { push });
  await alice.say(BOB, 'transient', { delivery: 'transient', push });
  await waitForPush(alice.say('user:alice', 'a note'), 'not_recipient', 'user:alice', 'alice');
  for (const extra of [
    { push: false },
    { type: 'poll' },
    { type: 'poll', push: { data: {} } },
    { delivery: 'command' },
  ]) {
    await waitForPush(alice.say(BOB, 'unwanted', extra), 'not_wanted');
  }
  const sent = await alice.say(BOB, 'poll', { type: 'poll', push });
  await waitForPush(sent, 'accepted');
  await waitForPush(sent, 'not_recipient', BOB, 'alice');
  await waitForPush(alice.say(BOB, 'command', { delivery: 'command', push }), 'accepted');
  expect(vendor.attempts.map(({ user, body, silent }) => [user, body, silent])).toEqual([
    ['bob', 'please', undefined],
    ['bob', undefined, true],
  ]);
});

test('a recall cancels a waiting push, keeps the one before it, and replaces only what is on the screen', async () => {
  const { deployment, vendor, alice, waitForPush } = await deployPush({ push: { graceMs: 1000 } });
  await deployment.online('bob', PHONE);
  const [kept, regretted] = await alice.sayAll(BOB, ['kept', 'regretted']);
  await recall(alice, regretted);
  await Promise.all([waitForPush(kept, 'accepted'), waitForPush(regretted, 'recalled')]);
  const last = await alice.say(BOB, 'last', { push: { collapseKey: 'own' } });
  await waitForPush(alice.say(BOB, 'cover'), 'accepted');
  await waitForPush(last, 'accepted');
  await recall(alice, kept);
  await recall(alice, last);
  await expect
    .poll(() => vendor.attempts.at(-1))
    .toMatchObject({ recalled: true, collapseKey: 'user:alice#own', seq: last.seq });
  expect(pluck(vendor.attempts, 'body').sort()).toEqual(['This message was recalled', 'cover', 'kept', 'last']);
  expect(vendor.attempts.at(-1).sound).toBeUndefined();
});

test('a recall is not pushed to one who has read the message or left, and cuts no grace time short', async () => {
  const { deployment, admin, vendor, alice, waitForPush } = await deployPush(NEVER);
  await admin.groups.create({ group: 'team', members: ['alice', 'bob'] });
  const [inGroup, read] = [await alice.say(TEAM, 'left'), await alice.say(BOB, 'read', { push: { collapseKey: 'k' } })];
  const shown = await alice.say(BOB, 'shown');
  await Promise.all([
    waitForPush(inGroup, 'accepted', TEAM),
    waitForPush(read, 'accepted'),
    waitForPush(shown, 'accepted'),
  ]);
  await admin.groups.remove({ group: 'team', members: ['bob'] });
  await admin.conversations.read({ as: 'bob', conversation: 'user:alice', seq: read.seq });
  await deployment.online('bob');
  const waiting = await alice.say(BOB, 'waiting');
  await waitForPush(waiting, 'waiting');
  vendor.accepted.length = 0;
  await Promise.all([recall(alice, inGroup, TEAM), recall(alice, read)]);
  await recall(alice, shown);
  expect(await vendor.next()).toMatchObject({ recalled: true, seq: shown.seq });
  await waitForPush(waiting, 'waiting');
  expect(vendor.attempts).toHaveLength(4);
});

test('a recall that comes while the vendor has the push replaces it too, and an edit changes a waiting one', async () => {
  const { vendor, alice, waitForPush } = await deployPush();
  vendor.script.push(async (push) => {
    await recall(alice, push);
    await alice.say('user:carol', 'a round trip');
  });
  await alice.say(BOB, 'oops');
  expect([(await vendor.next()).body, (await vendor.next()).recalled]).toEqual(['oops', true]);
  vendor.script.push(async ({ seq }) => {
    await alice.call('messages.edit', { conversation: BOB, seq, body: { text: 'typo' } });
    return { status: 503 };
  });
  await waitForPush(alice.say(BOB, 'tpyo'), 'accepted');
  expect((await vendor.next()).body).toBe('typo');
});

test('a burst collapses, and the badge is the unread total of the list', async () => {
  const { deployment, admin, vendor, alice, waitForPush } = await deployPush({ push: { burstMs: 1500 } });
  await admin.groups.create({ group: 'team', members: ['alice', 'bob'] });
  for (const [as, conversation] of [
    ['alice', TEAM],
    ['carol', BOB],
    ['dave', BOB],
    ['erin', BOB],
  ])
    await deployment.say(as, conversation, 'unread', { push: false });
  await admin.conversations.update({ as: 'bob', conversation: 'user:carol', hidden: true });
  await admin.conversations.read({ as: 'bob', conversation: 'user:dave', seq: 1 });
  await waitForPush(alice.say(BOB, 'first'), 'accepted');
  const burst = await alice.sayAll(BOB, range(1, 30).map(String));
  await waitForPush(burst.at(-1), 'accepted');
  for (const sent of burst.slice(0, -1)) await waitForPush(sent, 'collapsed');
  expect(vendor.attempts.map(({ body, badge }) => [body, badge])).toEqual([
    ['first', 3],
    ['30', 33],
  ]);
  expect((await admin.conversations.list({ as: 'bob' })).total.unread).toBe(33);
});

test("a big group's members each get one push, and those who may not see a message get none", async () => {
  const { admin, vendor, alice, registerForPush, goOffline, waitForPush } = await deployPush();
  const crowd = range(1000, 1700).map((n) => `user${n}`);
  const enrolled = crowd.filter((_, i) => i % 100 === 0 || i % 100 === 97);
  await Promise.all(enrolled.map(async (user) => goOffline(await registerForPush(user))));
  await admin.groups.create({ group: 'team', name: 'Team', members: ['alice', 'bob', ...crowd] });
  await alice.say(TEAM, 'all');
  await expect.poll(() => pluck(vendor.attempts, 'user').sort()).toEqual(['bob', ...enrolled]);
  expect(vendor.attempts.splice(0)[0]).toMatchObject({ title: 'Team', body: 'alice: all', conversation: TEAM });

  await admin.channels.create({ group: 'team', channel: 'staff', type: 'private', members: ['alice', 'user1700'] });
  for (const [conversation, extra] of [[`${TEAM}/staff`], [TEAM, { to: ['user1700'] }]]) {
    const sent = await alice.say(conversation, 'few', extra);
    await waitForPush(sent, 'accepted', conversation, 'user1700');
    await waitForPush(sent, 'not_recipient', conversation);
  }
  expect(pluck(vendor.attempts, 'title')).toEqual(['Team / staff', 'Team']);
});

test('a member who is removed while a push waits gets none', async () => {
  const { deployment, admin, vendor, alice, waitForPush } = await deployPush();
  await admin.groups.create({ group: 'team', members: ['alice', 'bob'] });
  vendor.script.push(async () => {
    await admin.groups.remove({ group: 'team', members: ['bob'] });
    return { status: 503 };
  });
  await waitForPush(alice.say(TEAM, 'before'), 'not_recipient', TEAM);
  await waitForPush(deployment.say('alice', TEAM, 'after'), 'not_recipient', TEAM);
  expect(vendor.accepted).toEqual([]);
});

test('a retry with the same key after a restart makes no second push', async () => {
  const { deployment, vendor, alice, waitForPush } = await deployPush();
  await waitForPush(alice.say(BOB, 'once', { key: 'k' }), 'accepted');
  await deployment.restart();
  await (await deployment.online('alice')).say(BOB, 'once', { key: 'k' });
  await waitForPush(deployment.say('alice', BOB, 'next'), 'accepted');
  expect(pluck(vendor.attempts, 'seq')).toEqual([1, 2]);
});

test('a device reports a push as shown and clicked, and an app server can ask about any message', async () => {
  const { deployment, admin, alice, explain, waitForPush } = await deployPush();
  const sent = await alice.say(BOB, 'hi');
  await waitForPush(sent, 'accepted');
  const about = { conversation: 'user:alice', seq: sent.seq };
  const [phone, tab] = [await deployment.login('bob', PHONE), await deployment.login('bob', { device: 'tab' })];
  await admin.push.report({ as: 'bob', device: 'phone', ...about, event: 'shown' });
  expect(Object.keys(await explain(sent))).toEqual(expect.not.arrayContaining(['clickedAt']));
  await phone.call('push.report', { ...about, event: 'clicked' });
  expect(await explain(sent)).toMatchObject({ shownAt: expect.any(Number), clickedAt: expect.any(Number) });
  await refused(tab.call('push.report', { ...about, event: 'shown' }), 'not_found');
  await refused(tab.call('push.report', { ...about, event: 'shown', device: 'phone' }), 'forbidden');

  await waitForPush(sent, 'no_token', 'user:alice', 'bob', 'tab');
  await tab.ack(await tab.next('message'));
  await expect
    .poll(() => explain(sent, 'user:alice', 'bob', 'tab'))
    .toMatchObject({ status: 'no_token', delivered: true });
  await alice.say('user:stranger', 'hi');
  expect(await admin.push.explain({ user: 'stranger', ...about })).toEqual({ devices: [], status: 'no_token' });
  await refused(admin.push.explain({ user: 'bob', ...about, seq: 9 }), 'not_found');
});

test('old push outcomes and their collapse groups are deleted as new ones are added', async () => {
  const { alice, waitForPush } = await deployPush({ push: { historyMs: 1 } });
  const reads = vi.spyOn(Store.prototype, 'getMany');
  const first = await alice.say(BOB, 'first', { push: { collapseKey: 'once' } });
  await waitForPush(first, 'accepted');
  const store = reads.mock.contexts[reads.mock.calls.findIndex(([[storeKey]]) => storeKey?.table.name === 'entry')];
  reads.mockRestore();
  await waitForPush(alice.say(BOB, 'second'), 'accepted');
  await waitForPush(first, 'unknown');
  expect(
    (await store.scan(collapseGroups, pushOwnerOf(new PrivateRef('alice', 'bob').log))).map(({ value }) => value.shown),
  ).toEqual([2]);
});
