import { encode } from '@msgpack/msgpack';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Allowances } from '../../../src/gateway/allowances/allowances.js';
import { deploy, sign } from '../../support/deployment.js';
import { range, refused, texts } from '../../support/helpers.js';
import { clientOf, say } from '../../support/sdk.js';

// These tests set only lower bounds on time, which a slow machine cannot break.

test.each([
  ['sends', { sendsPerSecond: 50, sendBurst: 10 }, (device) => device.say('user:bob', 'hi')],
  [
    'other requests',
    { sendsPerSecond: 50, requestsPerSecond: 50, requestBurst: 11 },
    (device) => device.call('typing.set', { conversation: 'user:bob', active: true }),
  ],
])('connecting again as a new device earns no new burst of %s, even right behind connect', async (_, limits, call) => {
  const deployment = await deploy({ limits });
  const token = await sign({ sub: 'alice' });
  const startedAt = performance.now();
  for (const n of range(1, 4)) {
    const device = await deployment.socket();
    const connecting = device.call('connect', { token, device: `d${n}`, platform: 'web' });
    await Promise.all([connecting, ...range(1, 10).map(() => call(device))]);
    await device.close();
  }
  expect(performance.now() - startedAt).toBeGreaterThan(((40 - 10) / 50) * 1000 - 20);
});

test('devices that send at once, on any nodes, share one rate, and nothing is refused or out of order', async () => {
  const deployment = await deploy({ limits: { sendsPerSecond: 100, sendBurst: 10 } });
  const { nodes } = deployment;
  const clients = range(0, 2).map((n) =>
    clientOf(nodes[n % nodes.length].wsUrl, 'alice', { device: `d${n}`, platform: 'web' }),
  );
  await Promise.all(clients.map((client) => client.connect()));
  const startedAt = performance.now();
  await Promise.all(clients.flatMap((client, n) => range(1, 60).map((i) => say(client, `user:u${n}`, i))));
  // Each device alone would take half a second.
  expect(performance.now() - startedAt).toBeGreaterThan(1100);
  for (const n of range(0, 2)) {
    const { messages } = await deployment.admin.messages.history({
      as: `u${n}`,
      conversation: 'user:alice',
      limit: 100,
    });
    expect(texts(messages)).toEqual(range(1, 60));
  }
});

test('a user who connects faster than the rate of requests is told to wait, and a revoked token costs them nothing', async () => {
  const deployment = await deploy({ limits: { sendsPerSecond: 20, requestsPerSecond: 0.001, requestBurst: 2 } });
  const token = await sign({ sub: 'alice' });
  await deployment.admin.tokens.revoke({ user: 'alice' });
  for (const _ of range(1, 4)) await refused(deployment.login('alice', { token }), 'token_revoked');
  for (const n of range(1, 3)) await deployment.login('alice', { device: `d${n}` });
  const refusal = { code: 'rate_limited', retryable: true, retryAfterMs: expect.any(Number) };
  await expect(deployment.login('alice')).rejects.toMatchObject(refusal);
  await deployment.login('bob');
});

test('refused calls are counted over all of a user’s connections', async () => {
  const deployment = await deploy({ limits: { sendsPerSecond: 20, requestsPerSecond: 0.001, requestBurst: 5 } });
  const flood = Buffer.concat(Array(5100).fill(encode([2, 'ping'])));
  const first = await deployment.online('alice');
  first.socket.send(first.wire.seal(flood));
  await refused(first.call('ping'), 'rate_limited');
  await first.close();
  const second = await deployment.online('alice');
  second.socket.send(second.wire.seal(flood));
  expect(await second.byeCode()).toBe('rate_limited');
});

test('an allowance is kept until it has refilled, and is then dropped even by an open connection', async () => {
  const { context } = await deploy({ limits: { sendsPerSecond: 0.001 } });
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const allowances = new Allowances(context);
  const [busy, idle] = [allowances.of('alice'), allowances.of('bob')];
  const holder = { dropAllowance: vi.fn() };
  busy.rate('sends').reserve(1);
  idle.holders.add(holder);
  vi.advanceTimersToNextTimer();
  allowances.close();
  vi.useRealTimers();
  expect(allowances.of('alice')).toBe(busy);
  expect(allowances.of('bob')).not.toBe(idle);
  expect(holder.dropAllowance).toHaveBeenCalled();
});
