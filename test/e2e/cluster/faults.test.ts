import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, inject, onTestFinished, test } from 'vitest';
import { Admin } from '../../../clients/admin/src/index.js';
import { Client } from '../../../clients/js/src/node.js';
import { createClusterSettings, startNats, startPgBouncer, startPostgres } from '../../../scripts/servers.js';
import { TEAM } from '../../support/chat.js';
import { serve } from '../../support/command.js';
import { API_KEY, BASE_SETTINGS, sign, tempDir } from '../../support/deployment.js';
import { Device } from '../../support/device.js';
import { pluck, range, texts } from '../../support/helpers.js';
import { startProxy } from '../../support/proxy.js';
import { record, say } from '../../support/sdk.js';
import { startWebhook } from '../../support/vendors/webhook.js';

const USERS = range(0, 5).map((n) => `user${n}`);
const MAX_ROUNDS = 2000;

/** Starts three broker processes behind a round-robin proxy. `natsOf(i)` gives the NATS URL for node `i`. */
async function startCluster(servers, natsOf = () => servers.nats, push = {}, changes = {}) {
  const cwd = tempDir();
  const settings = {
    ...BASE_SETTINGS,
    ...(await createClusterSettings(servers)),
    leaseMs: 3000,
    presenceGraceMs: 0,
    rooms: { idleMs: 4000 },
    push,
    ...changes,
  };
  writeFileSync(join(cwd, 'node.json'), JSON.stringify({ ...settings, limits: { sendsPerSecond: 0 } }));
  const start = (i) => serve({ cwd, env: { HOLDLINE_NATS: natsOf(i) } }, '--config', 'node.json');
  const nodes = await Promise.all(range(0, 2).map(start));
  let turn = 0;
  const balancer = await startProxy(() => nodes[turn++ % nodes.length].port);
  const adminAt = (i) => new Admin({ url: `http://127.0.0.1:${nodes[i].port}`, apiKey: API_KEY, retries: 0 });
  const readiness = () =>
    Promise.all(nodes.map(async ({ port }) => (await fetch(`http://127.0.0.1:${port}/readyz`)).status));
  return { nodes, start, balancer, adminAt, readiness };
}

/** Every user writes to a partner and to the group before, during and after the fault. */
async function expectNoLossThrough({ balancer, adminAt }, fault) {
  await adminAt(0).groups.create({ group: 'team', members: USERS });
  const clients = USERS.map((sub) => new Client({ url: balancer.url, token: () => sign({ sub }) }));
  onTestFinished(() => Promise.all(clients.map((client) => client.close())));
  const inboxes = clients.map((client) => record(client, 'message'));
  const gaps = clients.map((client) => record(client, 'gap'));
  for (const client of clients) await client.connect();

  const sends = [];
  let rounds = 0;
  let isDone = false;
  const traffic = (async () => {
    while (!isDone && rounds < MAX_ROUNDS) {
      rounds++;
      for (const [i, client] of clients.entries()) {
        sends.push(say(client, `user:${USERS[i ^ 1]}`, rounds));
        if (rounds % 5 === 0) sends.push(say(client, TEAM, rounds / 5));
      }
      await sleep(50);
    }
  })();
  await sleep(1500);
  await fault();
  await sleep(500);
  isDone = true;
  await traffic;
  await Promise.all(sends);

  const inGroup = Math.floor(rounds / 5);
  await expect
    .poll(() => inboxes.map(({ length }) => length))
    .toEqual(USERS.map(() => rounds + inGroup * (USERS.length - 1)));
  for (const [i, inbox] of inboxes.entries()) {
    expect(texts(inbox.filter(({ conversation }) => conversation !== TEAM))).toEqual(range(1, rounds));
    for (const user of USERS.toSpliced(i, 1)) {
      expect(texts(inbox.filter(({ conversation, from }) => conversation === TEAM && from === user))).toEqual(
        range(1, inGroup),
      );
    }
  }
  expect(gaps.flat()).toEqual([]);
}

test('nothing is lost when a node is killed', async () => {
  const cluster = await startCluster(inject('cluster'));
  await expectNoLossThrough(cluster, () => cluster.nodes[1].kill('SIGKILL'));
});

test('nothing is lost behind PgBouncer in transaction mode, even when it is killed', async () => {
  const pooler = await startPgBouncer(inject('cluster').postgres, 3);
  onTestFinished(() => pooler.remove());
  const cluster = await startCluster(inject('cluster'), undefined, {}, { postgres: pooler.url });
  await expectNoLossThrough(cluster, async () => {
    await pooler.stop('SIGKILL');
    await pooler.start();
  });
});

test('while any one node is stopped in the middle of sending to a group, the others go on sending to it', async () => {
  const { nodes, adminAt } = await startCluster(inject('cluster'), undefined, {}, { leaseMs: 60_000 });
  const users = USERS.slice(0, nodes.length);
  await adminAt(0).groups.create({ group: 'team', members: users });
  const answered = users.map(() => []);
  let isDone = false;
  const sending = users.map(async (sub, i) => {
    const device = await Device.open(`ws://127.0.0.1:${nodes[i].port}/ws`, 'binary');
    await device.call('connect', { token: await sign({ sub }), device: 'main', platform: 'web' });
    while (!isDone) answered[i].push((await device.say(TEAM, 'hi')).seq);
  });
  const progressOf = async (some) => {
    const before = some.map(({ length }) => length);
    // This is shorter than any timeout that would end a stopped node's hold on the database.
    await expect.poll(() => some.every(({ length }, i) => length > before[i] + 20), { timeout: 8000 }).toBe(true);
  };
  for (const [i, node] of nodes.entries()) {
    await progressOf(answered);
    void node.kill('SIGSTOP');
    await progressOf(answered.toSpliced(i, 1));
    void node.kill('SIGCONT');
  }
  isDone = true;
  await Promise.all(sending);
  // The sends have no keys, so one that was committed twice would leave a seq that nobody was told of.
  const seqs = answered.flat().toSorted((a, b) => a - b);
  expect(seqs).toEqual(range(seqs[0], seqs[0] + seqs.length - 1));
});

test('nothing is lost when the nodes restart in turn', async () => {
  const cluster = await startCluster(inject('cluster'));
  await expectNoLossThrough(cluster, async () => {
    for (const i of range(0, 2)) {
      expect((await cluster.nodes[i].kill('SIGTERM')).status).toBe(0);
      cluster.nodes[i] = await cluster.start(i);
    }
  });
});

test('nothing is lost when PostgreSQL crashes and restarts, and meanwhile the nodes are not ready', async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.remove());
  const cluster = await startCluster({ ...inject('cluster'), postgres: postgres.url });
  await expectNoLossThrough(cluster, async () => {
    await postgres.stop('SIGQUIT');
    await expect.poll(cluster.readiness).toEqual([503, 503, 503]);
    const send = cluster
      .adminAt(0)
      .messages.send({ as: 'a', override: true, conversation: 'user:b', type: 't', body: 1 });
    await expect(send).rejects.toMatchObject({ code: 'unavailable', retryable: true });
    await postgres.start();
    await expect.poll(cluster.readiness).toEqual([200, 200, 200]);
  });
});

test('nothing is lost when one server of a NATS cluster is killed', async () => {
  const servers = await startNats(3);
  onTestFinished(() => Promise.all(servers.map((server) => server.stop())));
  const cluster = await startCluster(inject('cluster'), (i) => servers[i].url);
  await expectNoLossThrough(cluster, async () => {
    await servers[0].stop('SIGKILL');
    await sleep(500);
    await expect.poll(cluster.readiness).toEqual([200, 200, 200]);
  });
});

test('nothing is lost when the nodes stay connected to NATS, and yet cannot reach each other', async () => {
  // Two unconnected NATS servers imitate a cluster whose routes are broken.
  const islands = (await Promise.all([startNats(), startNats()])).flat();
  onTestFinished(() => Promise.all(islands.map((server) => server.stop())));
  await expectNoLossThrough(await startCluster(inject('cluster'), (i) => islands[i % 2].url), () => {});
});

test("a dead node's users go offline, and leave their rooms when its lease ends, and the other nodes remove its idle rooms", async () => {
  const { nodes, adminAt } = await startCluster(inject('cluster'));
  await adminAt(2).rooms.create({ room: 'lobby' });
  const [alice, bob] = await Promise.all(
    ['alice', 'bob'].map(async (sub, i) => {
      const device = await Device.open(`ws://127.0.0.1:${nodes[i].port}/ws`, 'binary');
      await device.call('connect', { token: await sign({ sub }), device: 'main', platform: 'web' });
      await device.call('rooms.join', { room: 'lobby' });
      return device;
    }),
  );
  await bob.call('rooms.setAttributes', { room: 'lobby', set: { seat: '1' }, removeOnLeave: true });
  expect((await alice.call('presence.subscribe', { users: ['bob'] })).users[0].online).toBe(true);
  await adminAt(1).rooms.create({ room: 'abandoned' });
  await nodes[1].kill('SIGKILL');
  expect(await alice.next('presence')).toMatchObject({ user: 'bob', online: false });
  await alice.next('attributes', ({ removed }) => removed.includes('seat'));
  await expect.poll(async () => (await adminAt(2).users.presence({ users: ['bob'] })).users[0].online).toBe(false);
  expect((await adminAt(0).rooms.get({ room: 'lobby' })).count).toBe(1);
  await expect.poll(async () => (await adminAt(0).rooms.list()).rooms.map(({ room }) => room)).toEqual(['lobby']);
});

test("a dead node's pushes are sent by one of the others, and its users are pushed to at once again", async () => {
  const vendor = await startWebhook();
  const push = { graceMs: 3_600_000, providers: { main: vendor.settings } };
  const { nodes, adminAt } = await startCluster(inject('cluster'), undefined, push);
  const registerForPush = async (sub) => {
    const device = await Device.open(`ws://127.0.0.1:${nodes[1].port}/ws`, 'binary');
    await device.call('connect', { token: await sign({ sub }), device: 'phone', platform: 'mobile' });
    await device.call('push.register', { provider: 'main', token: sub });
    return device;
  };
  const isOnline = async (user) => (await adminAt(0).users.presence({ users: [user] })).users[0].online;
  const write = (node, as, to) =>
    adminAt(node).messages.send({ as, conversation: `user:${to}`, type: 'text', body: { text: as } });
  await Promise.all([(await registerForPush('bob')).close(), registerForPush('carol')]);
  await expect.poll(() => isOnline('bob')).toBe(false);
  vendor.defaultReply = () => new Promise(() => {});
  const senders = range(10, 69).map((n) => `user${n}`);
  await Promise.all(senders.map((as) => write(1, as, 'bob')));
  await nodes[1].kill('SIGKILL');
  await sleep(200);
  vendor.defaultReply = undefined;
  await expect.poll(() => isOnline('carol')).toBe(false);
  await expect.poll(() => vendor.accepted.length).toBeGreaterThanOrEqual(senders.length);
  await write(0, 'zoe', 'carol');
  await expect.poll(() => pluck(vendor.accepted, 'body').sort()).toEqual([...senders, 'zoe']);
});
