import { expect, test } from 'vitest';
import { outcomeKey, outcomes, pushOwnerOf } from '../../../src/features/push/tables.js';
import { deployPush, PHONE } from '../../support/push.js';

const BOB = 'user:bob';

async function openApp(deployment, { seq }) {
  const phone = await deployment.online('bob', PHONE);
  await phone.call('messages.ack', { conversation: 'user:alice', seq });
  return phone;
}

test('pushes that waited for a failing vendor say so after the user has opened the app', async () => {
  const { deployment, vendor, alice, explain, waitForPush } = await deployPush({ push: { graceMs: 1500 } });
  vendor.defaultReply = { status: 503, headers: { 'retry-after': '1' } };
  const tried = await alice.say(BOB, 'first');
  await waitForPush(tried, 'retrying');
  const behind = await alice.say(BOB, 'second');
  await expect.poll(() => explain(behind)).toHaveProperty('at');
  const phone = await openApp(deployment, behind);
  const live = await alice.say(BOB, 'third');
  await phone.ack(await phone.next('message'));
  expect(await waitForPush(tried, 'delivered')).toMatchObject({
    delayedBy: 'vendor',
    detail: expect.stringContaining('503'),
  });
  expect((await waitForPush(behind, 'delivered')).delayedBy).toBe('vendor');
  expect((await waitForPush(live, 'delivered')).delayedBy).toBeUndefined();
});

test('a push that quiet hours held says so after the user has opened the app', async () => {
  const { deployment, admin, alice, waitForPush } = await deployPush();
  const timeIn = (minutes) => new Date(Date.now() + minutes * 60_000).toISOString().slice(11, 16);
  const quietHours = { start: timeIn(-60), end: timeIn(60), timeZone: 'UTC', mode: 'hold' };
  await admin.push.configure({ as: 'bob', quietHours });
  const held = await alice.say(BOB, 'hi');
  await waitForPush(held, 'held');
  await openApp(deployment, held);
  await admin.push.configure({ as: 'bob', quietHours: false });
  await alice.say(BOB, 'this push makes the broker look at the held one');
  expect((await waitForPush(held, 'delivered')).delayedBy).toBe('quiet_hours');
});

test('a ban is the reason for the messages that came during it, with or without a token or a device', async () => {
  const { admin, alice, explain } = await deployPush();
  await admin.push.unregister({ as: 'bob', device: 'phone' });
  const before = await alice.say(BOB, 'before');
  await expect.poll(() => Date.now()).toBeGreaterThan(before.sentAt);
  for (const user of ['bob', 'carol']) await admin.users.ban({ user });
  const during = await alice.say(BOB, 'during');
  expect((await explain(during)).status).toBe('banned');
  expect((await explain(before)).status).toBe('no_token');
  const { seq } = await alice.say('user:carol', 'hi');
  expect((await admin.push.explain({ user: 'carol', conversation: 'user:alice', seq })).status).toBe('banned');

  await expect.poll(() => Date.now()).toBeGreaterThan(during.sentAt);
  await admin.users.unban({ user: 'bob' });
  expect((await explain(during)).status).toBe('banned');
  expect((await explain(await alice.say(BOB, 'after'))).status).toBe('no_token');
});

test('a push that was never planned is not called needless once the device has the message', async () => {
  const { deployment, vendor, explain } = await deployPush();
  await deployment.restart({ push: {} });
  const sent = await deployment.say('alice', BOB, 'hi');
  await deployment.restart({ push: { providers: { main: vendor.settings } } });
  await openApp(deployment, sent);
  await expect.poll(() => explain(sent)).toMatchObject({ status: 'unknown', delivered: true });
});

test('a removed provider that an earlier release recorded as a failure is named as the reason', async () => {
  const { deployment, vendor, alice, explain, waitForPush } = await deployPush();
  vendor.defaultReply = { status: 400 };
  const sent = await alice.say(BOB, 'hi');
  await waitForPush(sent, 'failed');
  const { store, kinds } = deployment.context;
  const storeKey = outcomes.at(pushOwnerOf(kinds.ref('alice', BOB).log), outcomeKey(sent.seq, 'bob', 'phone'));
  const detail = 'push.providers no longer has main';
  await store.transact([storeKey], (tx, [row]) => tx.put(storeKey, { ...row, detail }));
  expect(await explain(sent)).toMatchObject({ status: 'provider_removed', detail });
});
