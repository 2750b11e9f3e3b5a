import { mkdtempSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { groups } from '../../src/features/groups/tables.js';
import { Store } from '../../src/platform/store/store.js';
import { LOBBY, TEAM } from '../support/chat.js';
import { takeSnapshot } from '../support/data-directory.js';
import { deployFiles } from '../support/files.js';
import { range, refused, texts } from '../support/helpers.js';
import { deployProcess } from '../support/process.js';
import { clientOf, say } from '../support/sdk.js';
import { startWebhook } from '../support/vendors/webhook.js';

const MB = 1024 * 1024;

test('a nearly full disk refuses writes, serves reads and deletes, and recovers by itself', async () => {
  // Use a file system whose free space no other test changes.
  const data = mkdtempSync('/dev/shm/holdline-');
  onTestFinished(() => rmSync(data, { recursive: true, force: true }));
  const { bavail, bsize } = statfsSync(data);
  const { deployment, admin, alice, put } = await deployFiles(
    {},
    { data, minFreeBytes: bavail * bsize - 10 * MB, logLevel: 'silent' },
  );
  await alice.sayAll(TEAM, ['a', 'b', 'c']);
  const { url } = await admin.files.create({ sizeBytes: 1 });
  const news = { account: 'news', audience: { users: ['bob', 'carol'] }, type: 't', body: {}, messagesPerSecond: 0.5 };
  const { campaign } = await admin.campaigns.create(news);

  writeFileSync(join(data, 'ballast'), Buffer.alloc(20 * MB));
  await expect
    .poll(() => alice.call('profiles.set', { name: 'A' }).catch(({ code, retryable }) => [code, retryable]))
    .toEqual(['storage_full', true]);
  await refused(alice.say(TEAM, 'refused'), 'storage_full', 'minFreeBytes');
  await refused(admin.groups.create({ group: 'new' }), 'storage_full');
  const readiness = () => fetch(`${deployment.broker.url}/readyz`);
  expect(await (await readiness()).json()).toMatchObject({
    status: 503,
    detail: expect.stringContaining('minFreeBytes'),
  });
  expect((await put(url, 'x')).status).toBe(507);
  const client = clientOf(deployment.broker.wsUrl, 'bob');
  await client.connect();
  const waiting = say(client, TEAM, 'waited');
  await alice.call('messages.recall', { conversation: TEAM, seq: 1 });
  await alice.call('messages.delete', { conversation: TEAM, seqs: [2] });
  expect(texts(await alice.history(TEAM))).toEqual([undefined, 'c']);

  rmSync(join(data, 'ballast'));
  expect(await waiting).toMatchObject({ seq: 5 });
  expect((await readiness()).status).toBe(200);
  await expect.poll(() => admin.campaigns.get({ campaign })).toMatchObject({ state: 'sent', funnel: { targeted: 2 } });
});

test('once retention has expired every message, no table is left that grows with their number', async () => {
  const vendor = await startWebhook();
  const retention = { privateMs: 1500, groupMs: 1500, roomMs: 1500, systemMs: 1500, sweepMs: 100 };
  const push = { graceMs: 0, burstMs: 0, historyMs: 500, providers: { main: vendor.settings } };
  const deployment = await deployProcess({
    retention,
    push,
    offlineWindowMs: 500,
    idempotencyWindowMs: 500,
    limits: { sendsPerSecond: 0 },
  });
  const { admin } = deployment;
  await admin.groups.create({ group: 'team', members: ['alice', 'bob'] });
  await admin.channels.create({ group: 'team', channel: 'art', type: 'public' });
  await admin.rooms.create({ room: 'lobby', storeHistory: true });
  const [alice, bob] = [await deployment.login('alice'), await deployment.login('bob')];
  await bob.call('push.register', { provider: 'main', token: 't' });
  await bob.close();
  for (const n of range(1, 12)) {
    for (const conversation of [TEAM, `${TEAM}/art`]) {
      const { seq } = await alice.say(conversation, 'hi', { key: `k${n}`, mentions: ['bob'], mentionsEveryone: true });
      const ignoreAged = (error) => expect(error.code).toBe('not_found');
      await alice.call('messages.react', { conversation, seq, reaction: '+1' }).catch(ignoreAged);
      await alice.call('messages.delete', { conversation, seqs: [seq] }).catch(ignoreAged);
    }
    for (const conversation of ['user:bob', LOBBY])
      await admin.messages.send({ as: 'alice', conversation, type: 'text', body: {} });
    await admin.system.send({ account: 'news', to: ['bob'], type: 'text', body: {} });
  }
  const largeTables = async () => {
    const snapshot = await takeSnapshot(join(deployment.cwd, 'data'));
    const counts = {};
    for (const [{ table }] of snapshot.all()) counts[table.name] = (counts[table.name] ?? 0) + 1;
    await snapshot.close();
    return Object.entries(counts).filter(([, count]) => count >= 10);
  };
  expect(await largeTables()).not.toEqual([]);
  await expect.poll(largeTables, { interval: 200 }).toEqual([]);
});

test('a snapshot does not see later writes, and a later snapshot does', async () => {
  const deployment = await deployProcess();
  const take = async () => new Store(await takeSnapshot(join(deployment.cwd, 'data')));
  const first = await take();
  await deployment.admin.groups.create({ group: 'team' });
  // An erasure ends with a checkpoint.
  await deployment.admin.users.erase({ user: 'nobody' });
  const second = await take();
  expect(await second.get(groups.at('team')).finally(() => second.close())).toMatchObject({ size: 0 });
  expect(await first.get(groups.at('team')).finally(() => first.close())).toBeUndefined();
});
