import { expect, test } from 'vitest';
import { deployPush, PHONE } from '../../support/push.js';
import { startApns } from '../../support/vendors/apns.js';
import { startWebhook } from '../../support/vendors/webhook.js';

const [BOB, TEAM] = ['user:bob', 'group:team'];

/** Deploys with a provider that is busy with Carol's push, so that every other push waits until `release`. */
async function deployBusy() {
  const mock = await startWebhook();
  mock.settings.concurrency = 1;
  const fixture = await deployPush({}, mock);
  const { admin, alice, vendor, registerForPush, goOffline } = fixture;
  await admin.groups.create({ group: 'team', members: ['alice', 'bob'] });
  await goOffline(await registerForPush('carol'));
  let release;
  vendor.script.push(
    () =>
      new Promise((resolve) => {
        release = resolve;
      }),
  );
  await alice.say('user:carol', 'busy');
  await expect.poll(() => release).toBeDefined();
  const toBob = () => vendor.attempts.filter(({ user }) => user === 'bob');
  return { ...fixture, release, toBob };
}

test.for([
  ['a block', 'blocked', (admin) => admin.users.block({ as: 'bob', user: 'alice' })],
  ['an allow list', 'blocked', (admin) => admin.privacy.set({ as: 'bob', mode: 'allow' })],
  ["the sender's ban", 'banned', (admin) => admin.users.ban({ user: 'alice' })],
  ["the sender's erasure", 'recalled', (admin) => admin.users.erase({ user: 'alice' })],
])('%s stops a push that is waiting', async ([, status, change]) => {
  const { admin, alice, waitForPush, release, toBob } = await deployBusy();
  const sent = await alice.say(BOB, 'hi');
  await waitForPush(sent, 'waiting');
  await change(admin);
  release();
  await waitForPush(sent, status);
  expect(toBob()).toEqual([]);
});

test('a removal from the group stops a push that is waiting', async () => {
  const { admin, alice, waitForPush, release } = await deployBusy();
  const sent = await alice.say(TEAM, 'hi');
  await waitForPush(sent, 'waiting', TEAM);
  await admin.groups.remove({ group: 'team', members: ['bob'] });
  release();
  await waitForPush(sent, 'not_recipient', TEAM);
});

test("a block stops what is aimed at the user in a group, but not an ordinary message or the app server's", async () => {
  const { admin, alice, waitForPush, release } = await deployBusy();
  const content = { type: 'text', body: { text: 'hi' } };
  const own = await admin.messages.send({ as: 'bob', conversation: TEAM, ...content });
  const ordinary = await alice.say(TEAM, 'hi');
  const aimed = [];
  for (const params of [{ mentions: ['bob'] }, { to: ['bob'] }, { replyTo: own.seq }]) {
    aimed.push(await alice.say(TEAM, 'hi', params));
  }
  await admin.users.block({ as: 'bob', user: 'alice' });
  release();
  for (const sent of aimed) await waitForPush(sent, 'blocked', TEAM);
  await waitForPush(ordinary, 'accepted', TEAM);
  await waitForPush(admin.messages.send({ as: 'alice', override: true, conversation: BOB, ...content }), 'accepted');
  await admin.conversations.update({ as: 'bob', conversation: TEAM, notify: 'mentions' });
  await waitForPush(alice.say(TEAM, 'all', { mentionsEveryone: true }), 'muted', TEAM);
});

test("an edit takes the sender's old wording out of a push that is waiting", async () => {
  const { alice, waitForPush, release, toBob } = await deployBusy();
  const push = {
    title: 'secret',
    body: 'secret',
    image: 'https://example.com/secret',
    vendor: { webhook: { a: 'secret' } },
  };
  const sent = await alice.say(BOB, 'secret', { push: { ...push, data: { screen: 'chat' } } });
  await alice.call('messages.edit', { conversation: BOB, seq: sent.seq, body: { text: 'fine' } });
  release();
  await waitForPush(sent, 'accepted');
  expect(toBob()).toMatchObject([{ title: 'alice', body: 'fine', data: { screen: 'chat' } }]);
  expect(JSON.stringify(toBob())).not.toContain('secret');
});

test('a push that waits for a new credential is judged again', async () => {
  const { admin, alice, vendor, waitForPush } = await deployPush({}, await startApns());
  vendor.script.push(async () => {
    await admin.users.block({ as: 'bob', user: 'alice' });
    return { status: 403, body: { reason: 'ExpiredProviderToken' } };
  });
  await waitForPush(alice.say(BOB, 'hi'), 'blocked');
  expect(vendor.attempts).toHaveLength(1);
});

test('a push that was overdue when the user opened the app says that the queue delayed it', async () => {
  const { deployment, alice, explain, waitForPush, release } = await deployBusy();
  const sent = await alice.say(BOB, 'hi');
  await expect.poll(async () => Date.now() - (await explain(sent)).dueAt).toBeGreaterThan(2000);
  const phone = await deployment.online('bob', PHONE);
  await phone.call('messages.ack', { conversation: 'user:alice', seq: sent.seq });
  release();
  expect((await waitForPush(sent, 'delivered')).delayedBy).toBe('queue');
});
