import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Admin } from '../../../clients/admin/src/index.js';
import { openAnswer, sealAnswer } from '../../../src/gateway/http/sealed-answer.js';
import { sodiumSuite } from '../../../src/lib/sodium.js';
import { Router } from '../../../src/platform/pubsub/router.js';
import { Batch } from '../../../src/platform/store/batch.js';
import { Store } from '../../../src/platform/store/store.js';
import { advanceClock, callHttp, spyOn, startSlowHook } from '../../support/api.js';
import { serve } from '../../support/command.js';
import { API_KEY, deploy, tempDir } from '../../support/deployment.js';
import { pluck, range, texts } from '../../support/helpers.js';

const chat = { as: 'alice', conversation: 'user:bob' };
const messageWith = (text) => ({ ...chat, type: 'text', body: { text } });
const storedTexts = async (deployment) => texts((await deployment.admin.messages.history(chat)).messages);
const key = { key: 'order-4711' };

test('a repeat gets the first answer, on any node and after a restart, and does nothing', async () => {
  const deployment = await deploy();
  const create = (node) => callHttp(node, 'groups.create', { group: 'team', members: ['alice', 'bob'] }, key);
  const first = await create(deployment.broker);
  expect(first).toMatchObject({ status: 200, isReplay: false });
  await deployment.admin.groups.remove({ group: 'team', members: ['bob'] });
  for (const node of deployment.nodes) expect(await create(node)).toEqual({ ...first, isReplay: true });
  await deployment.restart();
  expect(await create(deployment.nodes.at(-1))).toEqual({ ...first, isReplay: true });
  expect(pluck((await deployment.admin.groups.members({ group: 'team' })).members, 'user')).toEqual(['alice']);
});

test('spacing and the order of keys make no difference, and all else is a conflict', async () => {
  const { broker } = await deploy();
  const send = (rest) => callHttp(broker, 'messages.send', `{"conversation":"user:bob","type":"t",${rest}}`, key);
  const first = await send('"as":"alice","body":{"a":1,"id":12345678901234567890}');
  expect(await send(' "body": { "id": 12345678901234567890, "a": 1 },\n"as": "alice"')).toEqual({
    ...first,
    isReplay: true,
  });
  for (const other of [
    await send('"as":"alice","body":{"a":1,"id":12345678901234567891}'),
    await send('"as":"carol","body":{"a":1,"id":12345678901234567890}'),
    await callHttp(broker, 'users.ban', { user: 'alice' }, key),
  ]) {
    expect(other.json).toMatchObject({ code: 'key_conflict', detail: expect.stringContaining('Idempotency-Key') });
  }
});

test('a refusal is not remembered, and an answer outlasts the rule that allowed it', async () => {
  const deployment = await deploy();
  const send = () => callHttp(deployment.broker, 'messages.send', messageWith('hi'), key);
  await deployment.admin.users.ban({ user: 'alice' });
  expect((await send()).json.code).toBe('banned');
  await deployment.admin.users.unban({ user: 'alice' });
  expect(await send()).toMatchObject({ status: 200, isReplay: false });
  await deployment.admin.users.ban({ user: 'alice' });
  expect(await send()).toMatchObject({ status: 200, isReplay: true });
});

test('a read ignores the header, and a write checks it', async () => {
  const { broker } = await deploy();
  await callHttp(broker, 'rooms.list', {}, key);
  await callHttp(broker, 'rooms.create', { room: 'lobby' }, key);
  expect(await callHttp(broker, 'rooms.list', {}, key)).toMatchObject({
    isReplay: false,
    json: { rooms: [{ room: 'lobby' }] },
  });
  for (const bad of ['x'.repeat(256), 'é']) {
    expect((await callHttp(broker, 'rooms.list', {}, { key: bad })).status).toBe(200);
    const { json } = await callHttp(broker, 'users.ban', { user: 'a' }, { key: bad });
    expect(json).toMatchObject({ code: 'invalid', detail: expect.stringContaining('Idempotency-Key') });
  }
  const deep = `{"as":"a","conversation":"user:b","type":"t","body":${'['.repeat(50_000)}${']'.repeat(50_000)}}`;
  expect((await callHttp(broker, 'messages.send', deep, { key: 'deep' })).json.detail).toContain('body: it nests');
});

test('of many concurrent requests with one key, on all nodes, one does the work and all get its answer', async () => {
  const { nodes } = await deploy();
  const create = (n) => callHttp(nodes[n % nodes.length], 'apiKeys.create', { name: 'ci', scope: 'read' }, key);
  const answers = await Promise.all(range(1, 12).map(create));
  expect(answers.filter(({ isReplay }) => !isReplay)).toMatchObject([{ status: 200 }]);
  expect(new Set(answers.map(({ json }) => json.key)).size).toBe(1);
});

test('a repeat stops waiting for a slow first request, and takes over a claim that is too old', async () => {
  const hook = await startSlowHook();
  const deployment = await deploy({ beforeSend: hook.beforeSend });
  const send = (node) => callHttp(node, 'messages.send', messageWith('hi'), key);
  const slow = send(deployment.broker);
  await expect.poll(() => hook.requests.length).toBe(1);
  expect((await send(deployment.nodes.at(-1))).json).toMatchObject({
    code: 'busy',
    retryable: true,
    retryAfterMs: 1000,
  });

  advanceClock(61_000);
  const takeover = send(deployment.nodes.at(-1));
  await expect.poll(() => hook.requests.length).toBe(2);
  hook.release();
  expect(await takeover).toEqual({ status: 200, isReplay: false, json: (await slow).json });
  expect(await storedTexts(deployment)).toEqual(['hi']);
});

test('a node that ends between a send and its answer leaves one message', async () => {
  const deployment = await deploy();
  const stuck = spyOn(Router.prototype, 'flushed').mockImplementationOnce(() => new Promise(() => {}));
  const lost = callHttp(deployment.broker, 'messages.send', messageWith('hi'), key).catch(() => 'lost');
  await expect.poll(() => stuck.mock.calls.length).toBe(1);
  await deployment.restart();
  expect(await lost).toBe('lost');
  const rerun = await callHttp(deployment.broker, 'messages.send', messageWith('hi'), key);
  expect(rerun).toMatchObject({ status: 200, isReplay: true, json: { seq: 1 } });
  expect(await storedTexts(deployment)).toEqual(['hi']);
});

test('sends that a SIGKILL has cut at any stage are each stored once when they are repeated', async () => {
  const cwd = tempDir();
  writeFileSync(`${cwd}/holdline.yaml`, `apiKey: ${API_KEY}`);
  const start = async () => {
    const run = await serve({ cwd }, '--config', 'holdline.yaml');
    return { ...run, url: `http://127.0.0.1:${run.port}` };
  };
  const send = (broker, n) => callHttp(broker, 'messages.send', messageWith(`${n}`), { key: `k${n}` });
  const doomed = await start();
  const answers = new Map();
  let sent = 0;
  const stream = async () => {
    while (sent < 1000) {
      const n = ++sent;
      if (answers.set(n, await send(doomed, n)).size === 100) void doomed.kill('SIGKILL');
    }
  };
  await Promise.allSettled(range(1, 40).map(stream));
  await doomed.exited;
  expect(answers.size).toBeLessThan(sent);

  const broker = await start();
  const repeats = await Promise.all(range(1, sent).map((n) => send(broker, n)));
  for (const [n, first] of answers) expect(repeats[n - 1]).toEqual({ ...first, isReplay: true });
  const stored = [];
  for await (const { body } of new Admin({ url: broker.url, apiKey: API_KEY }).items('messages.history', chat)) {
    stored.push(Number(body.text));
  }
  expect(stored.sort((a, b) => a - b)).toEqual(range(1, sent));
});

test('after the window the row is removed, and the key can send something else', async () => {
  const deleted = spyOn(Batch.prototype, 'delete');
  const deployment = await deploy({ idempotencyWindowMs: 300, retention: { sweepMs: 100 } });
  await callHttp(deployment.broker, 'groups.create', { group: 'team' }, { key: 'other' });
  await callHttp(deployment.broker, 'messages.send', messageWith('one'), key);
  await expect
    .poll(() => deleted.mock.calls.map(([{ table }]) => table.name))
    .toEqual(expect.arrayContaining(['idempotency', 'sendClaim']));
  expect((await callHttp(deployment.broker, 'messages.send', messageWith('two'), key)).status).toBe(200);
  expect(await storedTexts(deployment)).toEqual(['one', 'two']);
});

test('the store gets two writes of the claim and none for a repeat, and sees neither the key nor the answer', async () => {
  const { broker } = await deploy();
  const put = spyOn(Batch.prototype, 'put');
  const create = () => callHttp(broker, 'apiKeys.create', { name: 'ci', scope: 'all' }, key);
  const { json } = await create();
  await create();
  expect(put.mock.calls.filter(([storeKey]) => storeKey.table.name === 'idempotency')).toHaveLength(2);
  for (const secret of [key.key, json.key.split('.')[1]])
    expect(JSON.stringify(put.mock.calls.map(([storeKey, value]) => [`${storeKey}`, value]))).not.toContain(secret);
});

test('an answer of a megabyte is sealed whole, and opens only with its key', async () => {
  const suite = await sodiumSuite();
  const [sealingKey, json] = [suite.randomBytes(32), JSON.stringify('张三'.repeat(170_000))];
  const sealed = sealAnswer(sealingKey, json);
  expect(openAnswer(sealingKey, sealed)).toBe(json);
  expect(() => openAnswer(suite.randomBytes(32), sealed)).toThrow();
});

const SENDS = [
  ['messages.send', messageWith('hi'), { conversation: 'user:carol' }],
  ['system.send', { account: 'news', to: ['bob'], type: 'text', body: {} }, { to: ['carol'] }],
];

test.each(SENDS)('%s stores its claim in the transaction of its message, with no job', async (method, params) => {
  const { broker } = await deploy();
  await callHttp(broker, method, params);
  const [put, transact] = [spyOn(Batch.prototype, 'put'), spyOn(Store.prototype, 'transact')];
  await callHttp(broker, method, params, key);
  const written = put.mock.calls.map(([{ table, owner }]) => (owner.includes('expiry') ? 'expiry' : table.name));
  expect(written.filter((name) => ['sendClaim', 'idempotency', 'expiry'].includes(name))).toEqual(['sendClaim']);
  const reads = transact.mock.calls.map(([keys]) => keys.flat(3).map((storeKey) => storeKey?.table.name));
  expect(reads.filter((names) => names.includes('sendClaim'))).toEqual([expect.arrayContaining(['head'])]);
});

test.each(SENDS)(
  'concurrent repeats of %s get one answer, and other requests conflict',
  async (method, params, other) => {
    const { nodes, broker } = await deploy();
    const answers = await Promise.all(range(1, 12).map((n) => callHttp(nodes[n % nodes.length], method, params, key)));
    const firsts = answers.filter(({ isReplay }) => !isReplay);
    expect(firsts).toMatchObject([{ status: 200 }]);
    for (const { json } of answers) expect(JSON.stringify(json)).toBe(JSON.stringify(firsts[0].json));
    expect((await callHttp(broker, method, { ...params, ...other }, key)).json.code).toBe('key_conflict');

    const rivals = [
      [method, params],
      [method, { ...params, ...other }],
      ['groups.create', { group: 'team' }],
    ];
    const race = await Promise.all(
      rivals.map((call, n) => callHttp(nodes[n % nodes.length], ...call, { key: 'race' })),
    );
    expect(race.map(({ json }) => json.code).sort()).toEqual(['key_conflict', 'key_conflict', undefined]);
  },
);

test.each(SENDS)('%s claims its key even when its own `key` makes it a retry', async (method, params, other) => {
  const { broker } = await deploy();
  const send = (more, options) => callHttp(broker, method, { ...params, key: 'own', ...more }, options);
  const first = await send();
  expect(await send({}, key)).toEqual(first);
  expect(await send({}, key)).toEqual({ ...first, isReplay: true });
  expect((await send(other, key)).json.code).toBe('key_conflict');
});

test.each([{ delivery: 'transient' }, { conversation: 'room:lobby', override: true }])(
  'a send with %o is replayed, though it stores no message',
  async (more) => {
    const { broker, admin } = await deploy();
    await admin.rooms.create({ room: 'lobby' });
    const send = () => callHttp(broker, 'messages.send', { ...messageWith('hi'), ...more }, key);
    const first = await send();
    expect(await send()).toEqual({ ...first, status: 200, isReplay: true });
  },
);
