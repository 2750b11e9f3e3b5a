import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { collapses } from '../../../src/features/campaigns/tables.js';
import { compound, EVERY_OWNER } from '../../../src/platform/store/keys.js';
import { expectOnEveryReadPath } from '../../support/chat.js';
import { deploy } from '../../support/deployment.js';
import { allPages, pluck, range, refused, texts } from '../../support/helpers.js';
import { deployPush } from '../../support/push.js';
import { deployHooks, startReceiver } from '../../support/webhooks.js';

const NEWS = 'system:news';
const NONE = { targeted: 0, delivered: 0, pushed: 0, shown: 0, clicked: 0, expired: 0, failed: 0 };

const news = (text, extra) => ({ account: 'news', audience: 'everyone', type: 'text', body: { text }, ...extra });
const createUsers = (admin, count) =>
  admin.labels.assign({ users: range(1, count).map((n) => `u${n}`), addTags: ['t'] });
const waitForCampaign = (admin, { campaign }, expected) =>
  expect.poll(() => admin.campaigns.get({ campaign })).toMatchObject(expected);

async function sent(admin, params) {
  const made = await admin.campaigns.create(params);
  await waitForCampaign(admin, made, { state: 'sent' });
  return made;
}

test('a stored campaign reports its funnel, counting each user once, alone and in its set', async () => {
  const receiver = await startReceiver({ events: ['campaign.ended'] });
  const { deployment, admin, vendor, alice, registerForPush, goOffline } = await deployPush({
    webhooks: [receiver.settings],
  });
  await goOffline(await registerForPush('bob', { device: 'tablet' }));
  await goOffline(await registerForPush('carol'));
  await createUsers(admin, 1);
  vendor.defaultReply = ({ user }) => user === 'carol' && { status: 400 };
  const made = await sent(admin, news('sale', { set: 'spring' }));
  expect(await receiver.nextOfType('campaign.ended')).toMatchObject({
    campaign: made.campaign,
    state: 'sent',
    summary: 'sale',
    funnel: { targeted: 4 },
  });
  expect(await vendor.next()).toMatchObject({ user: 'bob', body: 'sale', conversation: NEWS, badge: 1 });
  await vendor.next();
  await waitForCampaign(admin, made, { funnel: { ...NONE, targeted: 4, pushed: 1, failed: 1 } });

  await alice.ack(await alice.next('message'));
  for (const [device, event] of [
    ['phone', 'shown'],
    ['tablet', 'shown'],
    ['phone', 'clicked'],
  ]) {
    await admin.push.report({ as: 'bob', conversation: NEWS, seq: 1, device, event });
  }
  const bob = await deployment.login('bob');
  await bob.ack(await bob.next('message'));
  const funnel = { ...NONE, targeted: 4, delivered: 2, pushed: 1, shown: 1, clicked: 1, failed: 1 };
  expect((await admin.campaigns.get({ campaign: made.campaign })).funnel).toEqual(funnel);

  await sent(admin, news('more', { set: 'spring', audience: { tags: ['t'] } }));
  await sent(admin, news('apart', { audience: { tags: ['t'] } }));
  expect(await admin.campaigns.report({ set: 'spring' })).toEqual({ campaigns: 2, funnel: { ...funnel, targeted: 5 } });
  expect(pluck(await allPages(admin.campaigns.list, 'campaigns'), 'summary')).toEqual(['apart', 'more', 'sale']);
  expect(pluck((await admin.campaigns.list({ set: 'spring' })).campaigns, 'summary')).toEqual(['more', 'sale']);
});

test('a notification and silent data are pushed and sent, only to the devices in the audience, and are in no history', async () => {
  const { deployment, admin, vendor, registerForPush, goOffline, waitForPush } = await deployPush();
  await goOffline(await registerForPush('bob', { device: 'desk', platform: 'desktop' }));
  const aim = { account: 'news', audience: { platforms: ['mobile'] } };
  const made = await sent(admin, {
    ...aim,
    kind: 'notification',
    push: { title: 'Sale', body: 'Half off', data: { a: 1 } },
  });
  expect(await vendor.next()).toMatchObject({
    device: 'phone',
    title: 'Sale',
    body: 'Half off',
    data: { a: 1 },
    badge: 0,
  });
  await waitForPush({ seq: 1 }, 'not_recipient', NEWS, 'bob', 'desk');
  await sent(admin, { ...aim, kind: 'silent', push: { data: { sync: true } } });
  expect(await vendor.next()).toMatchObject({ device: 'phone', silent: true, data: { sync: true } });

  const desk = await deployment.login('bob', { device: 'desk', platform: 'desktop' });
  expect(await desk.backlog()).toEqual([]);
  await desk.ack({ conversation: NEWS, seq: 2 });
  await waitForCampaign(admin, made, { funnel: { pushed: 1, delivered: 0 } });
  const phone = await deployment.login('bob', { device: 'phone', platform: 'mobile' });
  expect(pluck(await phone.backlog(), 'params')).toMatchObject([
    { type: 'notification', delivery: 'command', body: { title: 'Sale', body: 'Half off', data: { a: 1 } } },
    { type: 'silent', delivery: 'command', body: { data: { sync: true } } },
  ]);
  await phone.ack({ conversation: NEWS, seq: 2 });
  await waitForCampaign(admin, made, { funnel: { delivered: 1 } });
  expect(await phone.history(NEWS)).toEqual([]);
  expect((await phone.call('conversations.list')).conversations).toEqual([]);
});

test('what is undelivered at the end of its lifetime is gone from every read path, and what was delivered stays', async () => {
  const deployment = await deploy();
  const { admin } = deployment;
  const alice = await deployment.online('alice');
  for (const user of ['alice', 'bob']) await deployment.backlogOf(user, { device: 'spare' });
  await admin.system.send({ account: 'news', to: ['bob'], type: 'text', body: { text: 'lasting' } });
  const made = await admin.campaigns.create(news('brief', { lifetimeMs: 2500 }));
  await alice.ack(await alice.next('message'));
  const flash = await admin.campaigns.create({
    account: 'news',
    audience: 'everyone',
    kind: 'silent',
    lifetimeMs: 1000,
  });
  await alice.ack(await alice.next('message'));
  await waitForCampaign(admin, made, { state: 'sent', funnel: { targeted: 2, delivered: 1, expired: 1 } });
  await waitForCampaign(admin, flash, { funnel: { delivered: 1, expired: 1 } });
  await expectOnEveryReadPath(deployment, 'bob', NEWS, ['lasting']);
  await expectOnEveryReadPath(deployment, 'alice', NEWS, ['brief']);
  expect((await admin.conversations.get({ as: 'bob', conversation: NEWS })).unread).toBe(1);
});

test('a campaign reaches a device that was away for longer than the offline window, but within its lifetime', async () => {
  const deployment = await deploy({ offlineWindowMs: 1 });
  await deployment.backlogOf('bob');
  await sent(deployment.admin, news('hi'));
  expect(texts(await deployment.backlogOf('bob'))).toEqual(['hi']);
});

test('a collapse key replaces only an undelivered message that has it', async () => {
  const deployment = await deploy();
  const { admin } = deployment;
  const alice = await deployment.online('alice');
  await deployment.backlogOf('bob', { device: 'spare' });
  const first = await sent(admin, news('1:0', { collapseKey: 'score' }));
  await alice.ack(await alice.next('message'));
  await sent(admin, news('rain', { collapseKey: 'weather' }));
  await sent(admin, news('2:0', { collapseKey: 'score' }));
  await waitForCampaign(admin, first, { funnel: { delivered: 1, expired: 1 } });
  await expectOnEveryReadPath(deployment, 'bob', NEWS, ['rain', '2:0']);
  expect(texts(await alice.history(NEWS))).toEqual(['1:0', 'rain', '2:0']);
});

test('a campaign waits for its start time, and keeps to its rate', async () => {
  const { admin } = await deploy();
  await createUsers(admin, 41);
  const startAt = Date.now() + 700;
  const made = await admin.campaigns.create(news('hi', { startAt, messagesPerSecond: 40 }));
  expect(made).toMatchObject({ state: 'scheduled', startAt, funnel: NONE });
  await waitForCampaign(admin, made, { state: 'sent', funnel: { targeted: 41 } });
  const times = (await admin.data.export()).records
    .map(({ message }) => message.sentAt - startAt)
    .sort((a, b) => a - b);
  expect(times.filter((ms, i) => ms < (i - 3) * 25 || ms < 0)).toEqual([]);
});

test('outside its daily window a campaign waits, and whoever it has missed by the end of its lifetime has expired', async () => {
  const { admin, receiver } = await deployHooks(['campaign.ended']);
  await createUsers(admin, 250);
  const clock = new Intl.DateTimeFormat('en-GB', { timeZone: 'Asia/Kolkata', timeStyle: 'short' });
  const window = (from, to) => ({
    start: clock.format(Date.now() + from * 3_600_000),
    end: clock.format(Date.now() + to * 3_600_000),
    timeZone: 'Asia/Kolkata',
  });
  await admin.campaigns.create(news('shut', { window: window(1, -1), lifetimeMs: 800 }));
  expect(await receiver.nextOfType('campaign.ended')).toMatchObject({
    state: 'expired',
    funnel: { targeted: 250, expired: 250 },
  });
  expect((await admin.data.export()).records).toEqual([]);
  await admin.campaigns.create(news('open', { window: window(-1, 1) }));
  expect(await receiver.nextOfType('campaign.ended')).toMatchObject({
    state: 'sent',
    funnel: { targeted: 250, expired: 0 },
  });
});

test('a cancel stops the sending, and takes back what is undelivered', async () => {
  const { deployment, admin, receiver } = await deployHooks(['campaign.ended']);
  await createUsers(admin, 500);
  const first = await deployment.online('a');
  const { campaign } = await admin.campaigns.create(news('oops', { messagesPerSecond: 20 }));
  await first.ack(await first.next('message'));
  const { state } = await admin.campaigns.cancel({ campaign });
  const { funnel } = await admin.campaigns.get({ campaign });
  expect([state, funnel.targeted > 1, funnel.targeted < 500]).toEqual(['cancelled', true, true]);
  expect(await receiver.nextOfType('campaign.ended')).toMatchObject({ state: 'cancelled' });
  await expect.poll(async () => pluck((await admin.data.export()).records, 'user')).toEqual(['a']);
  await sleep(300);
  expect(await admin.campaigns.cancel({ campaign })).toEqual({ state });
  expect(await admin.campaigns.get({ campaign })).toMatchObject({ funnel });
  expect(receiver.accepted).toEqual([]);
});

test('a campaign escalates for each user whom it has not reached', async () => {
  const { deployment, admin, receiver } = await deployHooks(['message.undelivered']);
  await createUsers(admin, 2);
  const alice = await deployment.online('alice');
  const { campaign } = await admin.campaigns.create(news('storm', { escalate: { afterMs: 2000 } }));
  await alice.ack(await alice.next('message'));
  const fired = pluck(await receiver.nextMany(2), 'data').sort((a, b) => a.user.localeCompare(b.user));
  expect(fired).toMatchObject([{ user: 'u1', text: 'storm', campaign }, { user: 'u2' }]);
});

test('a campaign id makes a retry safe, and invalid campaigns are refused', async () => {
  const { admin } = await deployHooks(['message.undelivered']);
  await createUsers(admin, 1);
  await sent(admin, news('once', { campaign: 'c' }));
  expect(await admin.campaigns.create(news('once', { campaign: 'c' }))).toMatchObject({
    state: 'sent',
    funnel: { targeted: 1 },
  });
  await refused(admin.campaigns.create(news('other', { campaign: 'c' })), 'key_conflict');
  await refused(admin.campaigns.cancel({ campaign: 'none' }), 'not_found');
  for (const [extra, mention] of [
    [{ body: undefined }, 'body: is required'],
    [{ kind: 'notification' }, 'push: a notification needs'],
    [{ lifetimeMs: 14 * 86_400_000 + 1 }, '14 days'],
    [{ startAt: Math.floor(Date.now() / 1000) }, 'milliseconds'],
    [{ startAt: Date.now() * 1000 }, 'milliseconds'],
    [{ lifetimeMs: 5, escalate: { afterMs: 5 } }, 'escalate.afterMs'],
    [{ window: { start: '09:00', end: '17:00', timeZone: 'Mars' } }, 'window.timeZone'],
    [{ messagesPerSecond: 0 }, 'messagesPerSecond'],
  ]) {
    await refused(admin.campaigns.create(news('hi', extra)), 'invalid', mention);
  }
});

test('a slow campaign yields to a newer one with its collapse key, and passes over users who are erased meanwhile', async () => {
  const { admin } = await deploy();
  await createUsers(admin, 3);
  const slow = await admin.campaigns.create(news('old', { collapseKey: 'score', messagesPerSecond: 0.5 }));
  await waitForCampaign(admin, slow, { funnel: { targeted: 1 } });
  await sent(admin, news('new', { collapseKey: 'score', audience: { users: ['u1', 'u2'] } }));
  await admin.users.erase({ user: 'u3' });
  await waitForCampaign(admin, slow, { state: 'sent', funnel: { targeted: 2, expired: 2 } });
  expect(texts(pluck((await admin.data.export()).records, 'message'))).toEqual(['new', 'new']);
});

test("erasing a user during a campaign's lifetime leaves no row of its collapse key for them", async () => {
  const { admin, context } = await deploy();
  await createUsers(admin, 2);
  await sent(admin, news('score', { collapseKey: 'score' }));
  await admin.users.erase({ user: 'u1' });
  expect(pluck(await context.store.scan(collapses, EVERY_OWNER), 'key')).toEqual([compound('s', 'u2', 'news')]);
});

test('what a gap has skipped is not delivered, and a device that has not acknowledged hears of a withdrawal', async () => {
  const deployment = await deploy({ limits: { catchUpEntries: 1 } });
  const { admin } = deployment;
  await deployment.backlogOf('bob');
  const skipped = await sent(admin, news('skipped'));
  await sent(admin, news('had'));
  const bob = await deployment.login('bob');
  await bob.ack(await bob.next('message'));
  expect((await admin.campaigns.get({ campaign: skipped.campaign })).funnel.delivered).toBe(0);
  const { campaign } = await sent(admin, news('oops'));
  const { id } = await bob.next('message');
  await admin.campaigns.cancel({ campaign });
  expect(await bob.next('update')).toMatchObject({ seq: 0, message: { id, recalled: true } });
});

test('an escalation that has fired outlasts its campaign', async () => {
  const { admin, receiver } = await deployHooks(['message.undelivered']);
  await createUsers(admin, 1);
  receiver.defaultReply = { status: 503 };
  const made = await admin.campaigns.create(news('storm', { lifetimeMs: 1500, escalate: { afterMs: 1 } }));
  await waitForCampaign(admin, made, { funnel: { expired: 1 } });
  receiver.defaultReply = undefined;
  expect(await receiver.nextOfType('message.undelivered')).toMatchObject({ user: 'u1', text: 'storm' });
});

test('a campaign gives its plan until it ends, and keeps the size of the audience that it was stopped in', async () => {
  const { admin } = await deploy();
  await createUsers(admin, 24);
  const text = 'long '.repeat(50);
  const made = await admin.campaigns.create(news(text, { messagesPerSecond: 0.001, push: { title: 'News' } }));
  const planOf = async ({ campaign }) => (await admin.campaigns.get({ campaign, withPlan: true })).plan;
  expect(await planOf(made)).toEqual({ audience: 'everyone', text, pushTitle: 'News', messagesPerSecond: 0.001 });
  await waitForCampaign(admin, made, { audienceSize: 24, funnel: { targeted: 1 } });
  await admin.campaigns.cancel({ campaign: made.campaign });
  await waitForCampaign(admin, made, { state: 'cancelled', audienceSize: 24, funnel: { targeted: 1 } });
  expect(await planOf(made)).toBeUndefined();
});
