import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Batch } from '../../src/platform/store/batch.js';
import { TEAM } from '../support/chat.js';
import { holdline } from '../support/command.js';
import { journalBytes, openEngine } from '../support/data-directory.js';
import { API_KEY } from '../support/deployment.js';
import { pluck, range } from '../support/helpers.js';
import { deployProcess } from '../support/process.js';
import { deployPush, PHONE, pairWithSodium } from '../support/push.js';
import { startWebhook } from '../support/vendors/webhook.js';

test('pushes that are due, waiting or with the vendor all survive a SIGKILL', async () => {
  const vendor = await startWebhook();
  const deployment = await deployProcess({ push: { graceMs: 300, providers: { main: vendor.settings } } });
  const { admin } = deployment;
  const phone = await deployment.login('bob', PHONE);
  await phone.call('push.register', { provider: 'main', token: 't' });
  vendor.defaultReply = () => new Promise(() => {});
  const say = (n) =>
    admin.messages.send({ as: `u${n}`, conversation: 'user:bob', type: 'text', body: { text: `${n}` } });
  await Promise.all(range(1, 50).map(say));
  await expect.poll(() => vendor.attempts.length).toBeGreaterThan(0);
  await Promise.all(range(51, 60).map(say));
  await deployment.crash(async () => {
    // The dead broker's requests may still be on their way in.
    await sleep(300);
    vendor.defaultReply = undefined;
  });
  await expect
    .poll(() =>
      pluck(vendor.accepted, 'body')
        .map(Number)
        .sort((a, b) => a - b),
    )
    .toEqual(range(1, 60));
});

test("holdline push test prints each vendor's answer", async () => {
  const { deployment, vendor, registerForPush } = await deployPush();
  await registerForPush('bob', { device: 'tab' });
  const run = (user) =>
    holdline(['push', 'test', user, '--url', deployment.broker.url], { env: { HOLDLINE_API_KEY: API_KEY } }).exited;
  vendor.defaultReply = ({ device }) => device === 'tab' && { status: 410 };
  expect(await run('bob')).toMatchObject({
    status: 1,
    stdout: 'phone\tmain\taccepted\tHTTP 200\ntab\tmain\tdead\tHTTP 410\n',
  });
  vendor.defaultReply = undefined;
  expect(await run('bob')).toMatchObject({ status: 0, stdout: expect.stringContaining('tab\tmain\taccepted') });
  expect(await run('nobody')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no device with a push token'),
  });
});

test('a send writes as much for a group of 300 as for one of 3, and members without a token cost no write at all', async () => {
  const { admin, alice, waitForPush } = await deployPush();
  await admin.groups.create({ group: 'team', members: ['alice', 'bob', 'carol'] });
  const puts = vi.spyOn(Batch.prototype, 'put');
  onTestFinished(() => puts.mockRestore());
  const tablesWritten = async () => {
    puts.mockClear();
    await waitForPush(alice.say(TEAM, 'hi'), 'accepted', TEAM);
    const tables = puts.mock.calls
      .map(([storeKey]) => storeKey.table.name)
      .filter((table) => !/cursor|delivered/.test(table));
    return [tables.indexOf('pushOutcome'), tables.filter((table) => table === 'pushOutcome').length];
  };
  await tablesWritten();
  const few = await tablesWritten();
  await admin.groups.add({ group: 'team', members: range(1, 297).map((n) => `user${n}`) });
  expect([await tablesWritten(), few]).toEqual([few, [5, 2]]);
});

test("an erased key, and a recalled message's push text, are gone from what the store can read", async () => {
  const { deployment, alice, waitForPush } = await deployPush();
  const phone = await deployment.online('bob', PHONE);
  const key = Buffer.from(await pairWithSodium(phone)).toString('base64');
  await waitForPush(alice.say('user:bob', 'hi', { push: { body: 'regretted words' } }), 'accepted');
  const traces = () => [key, 'regretted words'].filter((secret) => journalBytes(deployment.data).includes(secret));
  expect(traces()).toHaveLength(2);
  await phone.call('push.unpair');
  await alice.call('messages.recall', { conversation: 'user:bob', seq: 1 });
  await deployment.stop();
  const engine = await openEngine(deployment.data);
  const stored = Buffer.concat([...(await engine.dump())].map(([, value]) => value));
  await engine.close();
  expect([key, 'regretted words', 'bob-phone'].filter((text) => stored.includes(text))).toEqual(['bob-phone']);
});

test('a held push goes out when the quiet hours end', async () => {
  const { admin, vendor, alice, waitForPush } = await deployPush();
  // The clock is put forward to a few seconds short of a whole minute, and runs on from there.
  const { now } = Date;
  const shiftMs = 60_000 - ((now() + 2500) % 60_000);
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => now() + shiftMs);
  onTestFinished(() => clock.mockRestore());
  const timeIn = (ms) => new Date(Date.now() + ms).toISOString().slice(11, 16);
  const quietHours = { start: timeIn(-3_600_000), end: timeIn(30_000), timeZone: 'UTC', mode: 'hold' };
  await admin.push.configure({ as: 'bob', quietHours });
  const [first, second] = await alice.sayAll('user:bob', ['first', 'second']);
  const { dueAt } = await waitForPush(second, 'held');
  await Promise.all([waitForPush(first, 'collapsed'), waitForPush(second, 'accepted')]);
  expect(vendor.attempts.map(({ body, at }) => [body, at >= dueAt])).toEqual([['second', true]]);
});
