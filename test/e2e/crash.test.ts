import { writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { Client } from '../../clients/js/src/node.js';
import { serve } from '../support/command.js';
import { sign, TOKEN_SECRET, tempDir } from '../support/deployment.js';
import { Device } from '../support/device.js';
import { range, refused, seqs, texts } from '../support/helpers.js';
import { startProxy } from '../support/proxy.js';
import { record, say } from '../support/sdk.js';

async function startIn(cwd, under) {
  writeFileSync(
    `${cwd}/holdline.yaml`,
    `tokenSecret: ${TOKEN_SECRET}\nlimits: { sendsPerSecond: 0, catchUpEntries: 100000 }\nrooms: { createOnJoin: true }`,
  );
  return serve({ cwd, under }, '--config', 'holdline.yaml');
}

async function login(broker, user, params) {
  const device = await Device.open(`ws://127.0.0.1:${broker.port}/ws`, 'binary');
  await device.call('connect', { token: await sign({ sub: user }), device: 'main', platform: 'web', ...params });
  return device;
}

test('every send that was answered before a SIGKILL is there afterwards', async () => {
  const cwd = tempDir();
  const broker = await startIn(cwd);
  const alice = await login(broker, 'alice');
  let answered = 0;
  const stream = async () => {
    while (answered < 50_000) {
      answered = (await alice.say('user:bob', 'x'.repeat(5000))).seq;
      // By now a checkpoint is under way, so the state file and the journal both matter.
      if (answered === 3500) void broker.kill('SIGKILL');
    }
  };
  await Promise.allSettled(range(1, 50).map(stream));
  await broker.exited;

  const found = seqs(await (await login(await startIn(cwd), 'bob')).backlog());
  expect(found.length).toBeGreaterThanOrEqual(Math.max(answered, 3500));
  expect(found).toEqual(range(1, found.length));
});

test('SDK clients that chat through repeated kills see each message once and in order', async () => {
  const cwd = tempDir();
  let broker = await startIn(cwd);
  const network = await startProxy(() => broker.port);
  const [alice, bob] = ['alice', 'bob'].map((sub) => new Client({ url: network.url, token: () => sign({ sub }) }));
  onTestFinished(() => Promise.all([alice.close(), bob.close()]));
  const messages = record(bob, 'message');
  await Promise.all([alice.connect(), bob.connect()]);

  const sends = [];
  for (const round of range(0, 2)) {
    sends.push(...range(1, 1000).map((n) => say(alice, 'user:bob', round * 1000 + n)));
    await sends.at(-700);
    await broker.kill('SIGKILL');
    broker = await startIn(cwd);
  }
  expect(seqs(await Promise.all(sends))).toEqual(range(1, 3000));
  await expect.poll(() => messages.length).toBeGreaterThanOrEqual(3000);
  expect(texts(messages)).toEqual(range(1, 3000));
});

test('after a SIGKILL no device counts as online, and a phone still holds its slot', async () => {
  const cwd = tempDir();
  const broker = await startIn(cwd);
  await login(broker, 'alice', { device: 'phone', platform: 'mobile' });
  await login(broker, 'alice', { device: 'tab' });
  await broker.kill('SIGKILL');

  const again = await startIn(cwd);
  await refused(login(again, 'alice', { device: 'other', platform: 'mobile', reconnect: true }), 'kicked');
  expect((await (await login(again, 'alice')).call('devices.list')).devices).toMatchObject([
    { device: 'phone', online: false },
    { device: 'main', online: true },
  ]);
});

test('a commit that the disk refuses is answered as unavailable, and the broker stays up', async () => {
  const cwd = tempDir();
  const broker = await startIn(cwd, ['sh', '-c', 'trap "" XFSZ; ulimit -f 6000; exec "$@"', 'sh']);
  const alice = await login(broker, 'alice');
  const outcomes = [];
  for (const _ of range(1, 80)) outcomes.push(await alice.say('user:bob', 'x'.repeat(100_000)).catch((error) => error));
  const answered = seqs(outcomes.filter(({ code }) => !code));
  expect(outcomes.find(({ code }) => code)).toMatchObject({ code: 'unavailable', retryable: true });
  expect(seqs(await alice.history('user:bob', { limit: 1 }))).toEqual([answered.length]);

  await broker.kill('SIGKILL');
  expect(seqs(await (await login(await startIn(cwd), 'bob')).backlog())).toEqual(answered);
});

test('after a SIGKILL a room is still there, without the attributes that were to go with their setter', async () => {
  const cwd = tempDir();
  const broker = await startIn(cwd);
  const alice = await login(broker, 'alice');
  await alice.call('rooms.join', { room: 'lobby' });
  await alice.call('rooms.setAttributes', { room: 'lobby', set: { seat: '1' }, removeOnLeave: true });
  await alice.call('rooms.setAttributes', { room: 'lobby', set: { topic: 'cats' } });
  await broker.kill('SIGKILL');
  const bob = await login(await startIn(cwd), 'bob');
  expect(await bob.call('rooms.join', { room: 'lobby' })).toMatchObject({ count: 1, owners: { topic: 'alice' } });
  expect((await bob.call('rooms.join', { room: 'lobby' })).attributes).toEqual({ topic: 'cats' });
});
