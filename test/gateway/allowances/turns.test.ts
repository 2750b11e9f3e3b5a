import { encode } from '@msgpack/msgpack';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { reading } from '../../../protocol/method.js';
import { accounts } from '../../../src/core/accounts/accounts.js';
import { deploy } from '../../support/deployment.js';
import { range, refused } from '../../support/helpers.js';

function spin(ms) {
  for (const until = performance.now() + ms; performance.now() < until; );
}

/** Starts one node, with a feature whose work is costly and which does nothing to be charged or to yield. */
async function deployCostly(limits) {
  const state = { started: 0, isReleased: false };
  const work = (ms) => {
    state.started++;
    spin(ms);
  };
  const costly = {
    name: 'costly',
    declarations: {
      'costly.spin': reading('user', 'fixed', 'Reads a row, and then holds the event loop.', { ms: z.number() }),
      'costly.read': reading('user', 'fixed', 'Reads a row again and again, until it is released.', {}),
    },
    start: ({ store }) => ({
      methods: {
        'costly.spin': ({ ms }) => store.get(accounts.at('nobody')).then(() => work(ms)),
        async 'costly.read'() {
          for (state.started++; !state.isReleased && state.started++ < 20_000; spin(0.2))
            await store.get(accounts.at('nobody'));
          return { wasReleased: state.isReleased };
        },
      },
      onMessage: { filter: ({ entry }) => void (entry.type === 'costly' && work(60)) },
    }),
  };
  return { deployment: await deploy({ limits }, 1, [costly]), state };
}

test('a bystander is answered early among the 1,900 calls of one frame from each of a user’s sockets', async () => {
  const deployment = await deploy({}, 1);
  await Promise.all(range(1, 20).map((n) => deployment.say(`u${n}`, 'user:mallory', n)));
  const sockets = await Promise.all(range(1, 3).map((n) => deployment.online('mallory', { device: `d${n}` })));
  const bob = await deployment.online('bob');
  const frame = Buffer.concat(range(1, 1900).map((n) => encode([0, -n, 'conversations.list', { limit: 1 }])));
  for (const { socket, wire } of sockets) socket.send(wire.seal(frame));
  await bob.say('user:carol', 'hi');
  await bob.history('user:carol');
  const answers = () => sockets.flatMap(({ unmatchedReplies }) => unmatchedReplies);
  expect(answers().length).toBeLessThan(500);
  // The calls were running, and had not been refused.
  await expect.poll(() => JSON.stringify(answers()[0])).toContain('lastMessage');
  for (const { socket } of sockets) socket.terminate();
});

test('a long call yields to other users at its reads, without asking', async () => {
  const { deployment, state } = await deployCostly();
  const [mallory, bob] = await deployment.allOnline('mallory', 'bob');
  const long = mallory.call('costly.read');
  await bob.say('user:carol', 'hi');
  state.isReleased = true;
  expect(await long).toEqual({ wasReleased: true });
});

test.each([
  ['call', (device) => device.call('costly.spin', { ms: 60 })],
  ['send', (device) => device.say('user:carol', 'hi', { type: 'costly' })],
])('the time of a %s is charged to its user, whose next connection waits for it too', async (_, call) => {
  const { deployment, state } = await deployCostly({ sendsPerSecond: 20, workMsPerSecond: 200 });
  const startedAt = performance.now();
  for (const n of range(1, 4)) {
    const mallory = await deployment.login('mallory', { device: `d${n}` });
    await call(mallory);
    await mallory.close();
  }
  expect(state.started).toBe(4);
  // The first three calls took 140 ms more than the 40 that the user started with.
  expect(performance.now() - startedAt).toBeGreaterThan(700);
});

test('large frames of a user who has no time left wait in order, up to a limit', async () => {
  const { deployment } = await deployCostly({ sendsPerSecond: 20, workMsPerSecond: 50 });
  const mallory = await deployment.online('mallory');
  await mallory.call('costly.spin', { ms: 20 });
  const sent = await mallory.sayAll('user:bob', ['x'.repeat(100_000), 'small', 'y'.repeat(100_000)]);
  expect(sent.map(({ seq }) => seq)).toEqual([1, 2, 3]);

  // Each frame that is read puts the user back in debt for 2 s.
  const frame = Buffer.concat([encode([2, 'costly.spin', { ms: 110 }]), encode([2, 'none', 'x'.repeat(1_000_000)])]);
  for (const _ of range(1, 24)) mallory.socket.send(mallory.wire.seal(frame));
  expect(await mallory.next('bye')).toMatchObject({ code: 'rate_limited', retryable: true });
});

test('a user has only so many sends running and requests waiting, on all their sockets together', async () => {
  let running = 0;
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  const run = () => {
    running++;
    return released;
  };
  const review = { mayApplyTo: () => true, appliesTo: ({ entry }) => entry.type === 'held', run };
  const deployment = await deploy({}, 1, [{ name: 'holding', start: () => ({ onMessage: { review } }) }]);
  const [first, second] = await Promise.all(['a', 'b'].map((device) => deployment.online('mallory', { device })));
  const bob = await deployment.online('bob');
  const sends = [first, second].map((device) => device.sayAll('user:carol', range(1, 510), { type: 'held' }));
  await expect.poll(() => running).toBe(1000);
  const frame = Buffer.concat(Array(9990).fill(encode([2, 'none'])));
  for (const device of [first, second]) {
    device.socket.send(device.wire.seal(frame));
    await device.call('ping');
  }
  await refused(second.call('devices.list'), 'busy');
  const sendTransient = (key, afterKey) => second.say('user:bob', key, { delivery: 'transient', key, afterKey });
  await refused(sendTransient('a'), 'busy');
  await bob.say('user:carol', 'hi');
  expect(running).toBe(1000);
  release();
  expect((await Promise.all(sends)).flat()).toHaveLength(1020);
  await refused(sendTransient('b', 'a'), 'out_of_order');
  await Promise.all([sendTransient('a'), sendTransient('b', 'a')]);
});

test('an app server’s parallel calls take turns with the sockets, whomever they are for', async () => {
  const { deployment, state } = await deployCostly();
  const bob = await deployment.online('bob');
  const post = (as, ms) => deployment.admin.call('costly.spin', { as, ms });
  // These open the HTTP connections, so that the next calls all arrive together.
  await Promise.all(range(1, 60).map((n) => post(`u${n}`, 0)));
  state.started = 0;
  const calls = Promise.all(range(1, 60).map((n) => post(`u${n}`, 15)));
  await expect.poll(() => state.started, { interval: 1 }).toBeGreaterThan(0);
  await bob.call('devices.list');
  expect(state.started).toBeLessThan(40);
  await calls;
});
