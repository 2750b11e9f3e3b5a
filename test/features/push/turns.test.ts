import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { memberships } from '../../../src/features/groups/tables.js';
import { badgeOf } from '../../../src/features/push/badge-count.js';
import { BadgeCounter } from '../../../src/features/push/badge-counter.js';
import { Store } from '../../../src/platform/store/store.js';
import { spyOn } from '../../support/api.js';
import { pluck, range } from '../../support/helpers.js';
import { deployPush } from '../../support/push.js';
import { rowsReadBy } from '../../support/rows-read.js';

const named = (prefix, count) => range(1, count).map((n) => `${prefix}${n}`);
const CROWD = named('member', 40);
/** Members without a push token, who make a group large. */
const SILENT = named('silent', 200);

/** Deploys with Carol and `users` offline, and with a vendor that answers no push until `placeOfCarol` is called. */
async function deployStalled(users = []) {
  const fixture = await deployPush();
  const { vendor, registerForPush, goOffline, waitForPush } = fixture;
  await Promise.all(['carol', ...users].map(async (user) => goOffline(await registerForPush(user))));
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  vendor.defaultReply = () => released;
  /** Returns how many pushes reach the vendor before that of a message to Carol. */
  const placeOfCarol = async (sent, conversation) => {
    await waitForPush(sent, 'waiting', conversation, 'carol');
    release();
    const place = () => pluck(vendor.attempts, 'user').indexOf('carol');
    await expect.poll(place).toBeGreaterThan(-1);
    return place();
  };
  return { ...fixture, placeOfCarol };
}

test("400 pushes to one user take turns with another user's", async () => {
  const { deployment, alice, vendor, placeOfCarol } = await deployStalled();
  await Promise.all(named('fan', 400).map((fan) => deployment.say(fan, 'user:bob', 'hi')));
  expect(await placeOfCarol(alice.say('user:carol', 'hi'), 'user:alice')).toBeLessThan(250);
  await expect.poll(() => new Set(vendor.accepted.map(({ user, conversation }) => user + conversation)).size).toBe(401);
  expect(Math.max(...pluck(vendor.accepted, 'badge'))).toBe(400);
});

test("one sender's 1,200 pushes to small groups take turns with another sender's", async () => {
  const { deployment, admin, alice, waitForPush, placeOfCarol } = await deployStalled(CROWD);
  const groups = named('small', 30);
  await Promise.all(groups.map((group) => admin.groups.create({ group, members: ['alice', ...CROWD] })));
  const sent = await Promise.all(groups.map((group) => alice.say(`group:${group}`, 'hi')));
  await waitForPush(sent.at(-1), 'waiting', 'group:small30', 'member1');
  expect(await placeOfCarol(deployment.say('dave', 'user:carol', 'hi'), 'user:dave')).toBeLessThan(700);
});

test("a large group's 800 pushes take turns with another large group's", async () => {
  const { admin, alice, waitForPush, placeOfCarol } = await deployStalled(CROWD);
  await admin.groups.create({ group: 'busy', members: ['alice', ...CROWD, ...SILENT] });
  await admin.groups.create({ group: 'calm', members: ['alice', 'carol', ...SILENT] });
  const sent = await Promise.all(
    range(1, 20).map((n) => alice.say('group:busy', n, { push: { collapseKey: `${n}` } })),
  );
  await waitForPush(sent.at(-1), 'waiting', 'group:busy', 'member1');
  expect(await placeOfCarol(alice.say('group:calm', 'hi'), 'group:calm')).toBeLessThan(400);
});

test('badges that are asked for together share two counts, of which the second misses nothing', async () => {
  const { deployment, admin } = await deployPush();
  const { context } = deployment;
  await Promise.all(named('team', 20).map((group) => admin.groups.create({ group, members: ['dave'] })));
  const counter = new BadgeCounter((user) => badgeOf(context, user));
  const one = await rowsReadBy(context, () => counter.count('dave'));
  const many = await rowsReadBy(context, () => Promise.all(range(1, 100).map(() => counter.count('dave'))));
  expect(many).toBeLessThan(one * 3);

  const slow = new BadgeCounter(async (user) => {
    const badge = await badgeOf(context, user);
    await deployment.say('alice', 'user:dave', 'during the count');
    return badge;
  });
  expect(await Promise.all([slow.count('dave'), slow.count('dave')])).toEqual([0, 1]);
});

test('a message that arrives during a slow count of the badge is pushed with a badge that includes it', async () => {
  const { alice, vendor, waitForPush } = await deployPush();
  const { scan } = Store.prototype;
  let release;
  // A count reads the user's groups after their private chats.
  spyOn(Store.prototype, 'scan').mockImplementation(async function (table, owner, range) {
    if (table === memberships && owner === 'bob' && !release) await new Promise((resolve) => (release = resolve));
    return scan.call(this, table, owner, range);
  });
  await alice.say('user:bob', 'first');
  await expect.poll(() => release).toBeDefined();
  const second = await alice.say('user:bob', 'second');
  // A count is slow after 50 ms.
  await Promise.all([waitForPush(second, 'waiting'), sleep(60)]);
  release();
  await waitForPush(second, 'accepted');
  expect(vendor.accepted.at(-1).badge).toBe(2);
});
