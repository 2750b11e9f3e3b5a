import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { expect, inject, onTestFinished, test, vi } from 'vitest';
import { Admin } from '../../../clients/admin/src/index.js';
import { createClusterSettings, describeMissingServers, freePort, query } from '../../../scripts/servers.js';
import { startBroker } from '../../../src/index.js';
import { BusLink } from '../../../src/platform/cluster/forwarding/bus-link.js';
import { Contention } from '../../../src/platform/cluster/forwarding/contention.js';
import { NatsBus } from '../../../src/platform/pubsub/nats.js';
import { PostgresEngine } from '../../../src/platform/store/postgres/engine.js';
import { LOBBY, TEAM } from '../../support/chat.js';
import { API_KEY, BASE_SETTINGS, deploy, sign, tempDir } from '../../support/deployment.js';
import { Device } from '../../support/device.js';
import { pluck, range, refused, seqs, texts } from '../../support/helpers.js';
import { startProxy } from '../../support/proxy.js';

const lobby = { room: 'lobby' };

async function startNode(settings) {
  const node = await startBroker({ ...BASE_SETTINGS, ...settings });
  onTestFinished(() => node.close());
  return node;
}

/** Adds a fourth node, whose links to NATS and PostgreSQL the test can break. */
async function deployWithProxiedNode(leaseMs = 6000) {
  const deployment = await deploy({ leaseMs });
  const link = await startProxy(() => Number(new URL(deployment.backends.nats).port));
  const nats = `nats://127.0.0.1:${link.server.address().port}`;
  const storeLink = await startProxy(() => Number(new URL(deployment.backends.postgres).port));
  const postgres = deployment.backends.postgres.replace(/:\d+/, `:${storeLink.server.address().port}`);
  const proxiedNode = await startNode({ ...deployment.backends, postgres, nats, leaseMs });
  const login = async (user, params) => {
    const device = await Device.open(proxiedNode.wsUrl, 'binary');
    await device.call('connect', { token: await sign({ sub: user }), device: 'main', platform: 'web', ...params });
    await device.backlog();
    return device;
  };
  const partition = () => {
    link.isDown = true;
    link.discard();
  };
  return {
    deployment,
    proxiedNode,
    link,
    storeLink,
    login,
    partition,
    readiness: async () => (await fetch(`${proxiedNode.url}/readyz`)).status,
  };
}

test('logins that race on three nodes leave one winner', async () => {
  const deployment = await deploy();
  for (const user of range(1, 10).map((n) => `user${n}`)) {
    const login = (node) =>
      deployment.login(user, { node, device: `phone${node}`, platform: 'mobile' }).catch(() => {});
    const rivals = await Promise.all(range(0, 2).map(login));
    const open = () => range(0, 2).filter((node) => rivals[node] && rivals[node].socket.readyState === 1);
    await expect.poll(() => open().length).toBe(1);
    expect(pluck((await deployment.admin.devices.list({ as: user })).devices, 'device')).toEqual([`phone${open()[0]}`]);
  }
});

test("a busy room's message that is recalled before it is stored is recalled in the history too", async () => {
  const deployment = await deploy();
  await deployment.admin.rooms.create({ ...lobby, storeHistory: true });
  const [alice, other] = await Promise.all(['a', 'b'].map((device) => deployment.online('alice', { node: 0, device })));
  for (const device of [alice, other]) await device.call('rooms.join', lobby);
  const { requestGrant } = BusLink.prototype;
  const spies = [
    vi.spyOn(Contention.prototype, 'has').mockImplementation((key) => key.startsWith('head')),
    vi.spyOn(BusLink.prototype, 'requestGrant').mockImplementation(function (...args) {
      return sleep(200).then(() => requestGrant.apply(this, args));
    }),
  ];
  onTestFinished(() => spies.map((spy) => spy.mockRestore()));
  const sent = alice.say(LOBBY, 'rude');
  await other.call('messages.recall', { conversation: LOBBY, id: (await other.next('message')).id });
  await sent;
  expect(texts(await alice.history(LOBBY))).toEqual([undefined]);
});

test('one key sent on three nodes at once makes one message, which reaches devices on each', async () => {
  const deployment = await deploy();
  const everywhere = (user) =>
    Promise.all(range(0, 2).map((node) => deployment.online(user, { node, device: `d${node}` })));
  const [alices, bobs] = [await everywhere('alice'), await everywhere('bob')];
  for (const n of range(1, 20)) {
    expect(seqs(await Promise.all(alices.map((alice) => alice.say('user:bob', n, { key: `k${n}` }))))).toEqual([
      n,
      n,
      n,
    ]);
  }
  for (const bob of bobs) expect(texts(await bob.take('message', 20))).toEqual(range(1, 20));
});

test('a user on two nodes counts once in a room, holds their attributes from either, and has one room limit', async () => {
  const deployment = await deploy({ limits: { roomsPerUser: 1 }, rooms: { createOnJoin: true } });
  const [here, there] = [
    await deployment.online('alice', { node: 0 }),
    await deployment.online('alice', { node: 1, device: 'b' }),
  ];
  await here.call('rooms.join', lobby);
  await here.call('rooms.setAttributes', { ...lobby, set: { seat: '1' }, removeOnLeave: true });
  await refused(there.call('rooms.join', { room: 'second' }), 'limit_reached');
  expect((await there.call('rooms.join', lobby)).count).toBe(1);
  await here.close();
  const bob = await deployment.online('bob', { node: 2 });
  expect(await bob.call('rooms.join', lobby)).toMatchObject({ count: 2, attributes: { seat: '1' } });
  await there.close();
  expect((await bob.next('attributes')).removed).toEqual(['seat']);
});

test('ids that mean something to NATS, and notices over its size limit, cross between nodes', async () => {
  const deployment = await deploy({ limits: { roomAttributeBytes: 2_000_000 } });
  const [star, other] = await deployment.allOnline('*', 'a.b >');
  await star.say('user:a.b >', 'hi');
  expect([(await other.next('message')).from, await star.drain('message')]).toEqual(['*', []]);
  await deployment.admin.rooms.create(lobby);
  for (const device of [star, other]) await device.call('rooms.join', lobby);
  await sleep(1200);
  await deployment.admin.rooms.setAttributes({ ...lobby, set: { big: 'x'.repeat(1_500_000), small: 'y' } });
  for (const device of [star, other])
    expect(Object.keys((await device.next('attributes')).set)).toEqual(['big', 'small']);
});

test('a node is sent only what its own sockets need', async () => {
  const { deployment, proxiedNode, link, login } = await deployWithProxiedNode();
  const [alice, bob] = await deployment.allOnline('alice', 'bob');
  const carol = await login('carol');
  await deployment.admin.rooms.create(lobby);
  for (const device of [alice, bob]) await device.call('rooms.join', lobby);
  await deployment.admin.rooms.create({ room: 'empty' });
  await deployment.say('alice', 'room:empty', 'first');
  await sleep(4500);
  for (const room of ['lobby', 'empty'])
    await new Admin({ url: proxiedNode.url, apiKey: API_KEY }).rooms.members({ room });
  // A node unsubscribes within four seconds from a room that only a request has opened.
  await sleep(4500);
  for (const conversation of ['user:bob', LOBBY]) await alice.sayAll(conversation, Array(5).fill('x'.repeat(100_000)));
  await bob.take('message', 10);
  for (const _ of range(1, 3)) await deployment.say('alice', 'room:empty', 'x'.repeat(100_000));
  await alice.say('user:carol', 'hi');
  await carol.next('message');
  expect(link.bytesDown).toBeLessThan(100_000);
  expect(texts((await carol.call('rooms.join', { room: 'empty' })).messages)).toHaveLength(4);
});

test("a node that is cut off from NATS just before a conversation's last message still gets it delivered", async () => {
  const { deployment, link, login, partition, readiness } = await deployWithProxiedNode();
  const [alice, bob] = [await login('alice'), await deployment.online('bob')];
  // Wait out the resync that follows every new subscription.
  await sleep(1200);
  partition();
  await Promise.all([
    alice.say('user:bob', 'last from the proxied node'),
    deployment.say('carol', 'user:alice', 'last to it'),
  ]);
  expect((await bob.next('message')).body.text).toBe('last from the proxied node');
  expect((await alice.next('message')).body.text).toBe('last to it');
  await expect.poll(readiness).toBe(503);
  await expect(alice.say('user:bob', 'refused')).rejects.toMatchObject({ code: 'unavailable', retryable: true });

  link.isDown = false;
  await expect.poll(readiness).toBe(200);
  await alice.say('user:bob', 'back');
  expect([texts([await bob.next('message')]), await alice.drain('message')]).toEqual([['back'], []]);
});

test('a removal or a ban whose notice is lost leaves nobody with access', async () => {
  const { deployment, link, login, partition, readiness } = await deployWithProxiedNode();
  const { admin } = deployment;
  await Promise.all([admin.groups.create({ group: 'team', members: ['alice', 'bob'] }), admin.rooms.create(lobby)]);
  const [bob, mallory] = [await login('bob'), await login('mallory')];
  await bob.call('rooms.join', lobby);
  await sleep(1200);
  partition();
  await admin.groups.remove({ group: 'team', members: ['bob'] });
  await Promise.all([admin.rooms.ban({ ...lobby, user: 'bob' }), admin.users.ban({ user: 'mallory' })]);
  await expect(bob.say(TEAM, 'hi')).rejects.toMatchObject({ code: expect.stringMatching(/not_member|unavailable/) });
  await deployment.say('alice', TEAM, 'while cut off');
  expect([await mallory.byeCode(), (await bob.next('ejected')).code]).toEqual(['banned', 'banned']);

  await expect.poll(readiness).toBe(503);
  link.isDown = false;
  await expect.poll(readiness).toBe(200);
  for (const conversation of [TEAM, LOBBY, 'user:bob']) await deployment.say('alice', conversation, conversation);
  expect([texts([await bob.next('message')]), await bob.drain('message')]).toEqual([['user:bob'], []]);
});

test.for([
  ['a ban', (admin) => admin.users.ban({ user: 'bob' }), 'bye', 'banned'],
  ['a revocation', (admin) => admin.tokens.revoke({ user: 'bob' }), 'bye', 'token_revoked'],
  ['a ban from a room', (admin) => admin.rooms.ban({ ...lobby, user: 'bob' }), 'ejected', 'banned'],
])('once %s is answered it holds on a node that missed the notice', async ([, act, event, code]) => {
  const { deployment, login } = await deployWithProxiedNode();
  await deployment.admin.rooms.create(lobby);
  const bob = await login('bob');
  await bob.call('rooms.join', lobby);
  await sleep(1200);
  // The connection stays up and heartbeats still arrive, so the node cannot tell that a notice was lost.
  const { publish } = NatsBus.prototype;
  const sent = vi.spyOn(NatsBus.prototype, 'publish');
  onTestFinished(() => sent.mockRestore());
  sent.mockImplementation(function (topic, notice) {
    if (notice.kind === 'pulse' || notice.kind === 'entry') publish.call(this, topic, notice);
  });
  await act(deployment.admin);
  await deployment.say('alice', LOBBY, 'too late');
  expect((await bob.next(event)).code).toBe(code);
  expect(texts(bob.events)).toEqual([]);
});

test('a node that has lost its lease serves no one, and closes its sockets when it is back', async () => {
  const { deployment, storeLink, login, readiness } = await deployWithProxiedNode(2000);
  const bob = await login('bob');
  await sleep(1200);
  storeLink.goDown();
  await expect
    .poll(async () => (await deployment.admin.users.presence({ users: ['bob'] })).users[0].online)
    .toBe(false);
  await deployment.admin.users.ban({ user: 'bob' });
  await deployment.say('alice', 'user:bob', 'too late');
  storeLink.isDown = false;
  expect([await bob.byeCode(), texts(bob.events)]).toEqual([expect.stringMatching(/unavailable|banned/), []]);
  await expect.poll(readiness).toBe(200);
});

test('on a node that stays cut off, a room that was replaced ends, and then devices are told to go elsewhere', async () => {
  const { deployment, login, partition } = await deployWithProxiedNode(2000);
  await deployment.admin.rooms.create(lobby);
  const bob = await login('bob');
  await bob.call('rooms.join', lobby);
  await sleep(1200);
  partition();
  await deployment.admin.rooms.destroy(lobby);
  await deployment.admin.rooms.create(lobby);
  expect((await bob.next('ejected')).code).toBe('not_found');
  expect(await bob.next('bye')).toMatchObject({ code: 'unavailable', retryable: true });
});

test('a resync whose read fails is tried again', async () => {
  const deployment = await deploy();
  const mallory = await deployment.online('mallory');
  // Her row is deleted with no notice, so only the one resync that follows her subscription can find that out.
  const { get } = PostgresEngine.prototype;
  const reads = vi.spyOn(PostgresEngine.prototype, 'get');
  onTestFinished(() => reads.mockRestore());
  let failures = 0;
  reads.mockImplementation(async function (storeKeys) {
    if (storeKeys[0].table.name !== 'account') return get.call(this, storeKeys);
    failures++;
    reads.mockRestore();
    throw new Error('too many connections');
  });
  await query(deployment.backends.postgres, "DELETE FROM holdline_rows WHERE kind = 'account'");
  expect([await mallory.byeCode(), failures]).toEqual(['unavailable', 1]);
});

test('a node keeps its lease while one of its commits waits for a lock', async () => {
  const deployment = await deploy({ leaseMs: 1500 });
  await deployment.online('bob', { node: 1 });
  await (await deployment.online('stuck')).close();
  const holding = query(
    deployment.backends.postgres,
    "SELECT pg_sleep(3) FROM (SELECT FROM holdline_rows WHERE kind = 'account' AND owner = 'stuck' FOR UPDATE) locked",
  );
  await sleep(200);
  const waiting = deployment.login('stuck', { node: 1 });
  await sleep(2300);
  const { users } = await new Admin({ url: deployment.nodes[0].url, apiKey: API_KEY }).users.presence({
    users: ['bob'],
  });
  await Promise.all([holding, waiting]);
  expect(users[0].online).toBe(true);
});

test('a node that cannot be part of the cluster refuses to start, and says why', async () => {
  const backends = { ...(await createClusterSettings(inject('cluster'))), leaseMs: 2000 };
  const first = await startNode(backends);
  const nowhere = await freePort();
  for (const [change, why] of [
    [{ tokenSecret: 'x'.repeat(32) }, 'tokenSecret must be the same on every node'],
    [{ apiKey: undefined }, 'needs apiKey'],
    [{ nats: undefined }, 'both postgres and nats'],
    [{ nats: `nats://127.0.0.1:${nowhere}` }, 'cannot use NATS'],
    [{ postgres: `postgres://test@127.0.0.1:${nowhere}/x` }, 'cannot use PostgreSQL'],
  ]) {
    await expect(startNode({ ...backends, ...change })).rejects.toThrow(why);
  }
  await first.close();
  await startNode({ ...backends, tokenSecret: 'x'.repeat(32) });
});

test('apiKey is rotated one node at a time, and a node that shares no key with another is refused', async () => {
  const backends = await createClusterSettings(inject('cluster'));
  const fresh = 'n'.repeat(32);
  const opens = ({ url }, apiKey) => new Admin({ url, apiKey }).rooms.list();
  const old = await startNode(backends);
  await expect(startNode({ ...backends, apiKey: fresh })).rejects.toThrow(/apiKey must be the same.*previousApiKey/);
  const between = await startNode({ ...backends, apiKey: fresh, previousApiKey: API_KEY });
  await Promise.all([opens(old, API_KEY), opens(between, API_KEY), opens(between, fresh)]);
  await expect(startNode({ ...backends, apiKey: fresh })).rejects.toThrow('apiKey must be the same');

  await old.close();
  const rotated = await startNode({ ...backends, apiKey: fresh });
  await opens(rotated, fresh);
  await refused(opens(rotated, API_KEY), 'unauthorized');
});

test('without its servers, this suite says how to get them', () => {
  expect(describeMissingServers(tempDir())).toMatch(
    /nats-server and pgbouncer not found.*apt-get install postgresql nats-server pgbouncer/,
  );
});

test('a room that was in use on a node that has stopped does not count as idle', async () => {
  const deployment = await deploy({ rooms: { idleMs: 3000 } });
  const admin = new Admin({ url: deployment.nodes[0].url, apiKey: API_KEY });
  await admin.rooms.create(lobby);
  await (await deployment.online('bob', { node: 1 })).call('rooms.join', lobby);
  await sleep(3500);
  await deployment.nodes[1].close();
  await sleep(1000);
  expect((await admin.rooms.get(lobby)).count).toBe(0);
  await expect.poll(async () => (await admin.rooms.list()).rooms).toEqual([]);
});

test("an expired lease takes its node's commit fences with it", async () => {
  const { backends } = await deploy({ leaseMs: 1500 });
  await query(
    backends.postgres,
    `INSERT INTO holdline_rows SELECT 'gone', new_kind, new_key, value
     FROM (SELECT value FROM holdline_rows WHERE kind = 'lease' LIMIT 1) lease,
       (VALUES ('lease', ''), ('commitFence', 'a0')) added (new_kind, new_key)`,
  );
  await expect.poll(() => query(backends.postgres, "SELECT FROM holdline_rows WHERE owner = 'gone'")).toEqual([]);
});

test('the answer to a send waits for two requests to PostgreSQL, or three over HTTP', async () => {
  const deployment = await deploy();
  await deployment.admin.groups.create({ group: 'team', members: ['alice', 'bob'] });
  const alice = await deployment.online('alice');
  const spy = vi.spyOn(pg.Client.prototype, 'query');
  onTestFinished(() => spy.mockRestore());
  const requestsOf = async (send) => {
    spy.mockClear();
    await send();
    return spy.mock.calls.filter(([{ text = '', values }]) => /^(BEGIN|COMMIT)|alice/.test(text + values)).length;
  };
  expect(await requestsOf(() => alice.say(TEAM, 'hi'))).toBe(2);
  await alice.close();
  await sleep(1200);
  expect(await requestsOf(() => deployment.say('alice', TEAM, 'hi'))).toBe(3);
  expect(await requestsOf(() => deployment.say('alice', 'user:bob', 'hi'))).toBe(3);
});
