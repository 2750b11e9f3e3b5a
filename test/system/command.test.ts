import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { holdline, serve } from '../support/command.js';
import { API_KEY, scratch } from '../support/world.js';

const lines = (stdout) => stdout.match(/(?<=^\[\d\d:\d\d\] ).*/gm) ?? [];

test('two people chat, one leaves, the broker is killed, and the one who returns gets all that they missed', async () => {
  const here = { cwd: scratch() };
  const broker = await serve(here);
  const alice = holdline(['chat', 'alice', 'user:bob'], here);
  const bob = holdline(['chat', 'bob', 'user:alice'], here);
  alice.stdin.write('hello\n');
  await bob.prints('alice: hello');
  expect((await bob.finish('bye for now\n')).status).toBe(0);
  await alice.prints('bob: bye for now');

  alice.stdin.write('one\ntwo\n');
  const history = ['call', 'messages.history', '{"as":"bob","conversation":"user:alice"}'];
  await expect.poll(async () => (await holdline(history, here).exited).stdout).toContain('two');
  await broker.kill('SIGKILL');
  alice.stdin.write('three\n');
  await serve(here, '--port', broker.port);
  expect((await alice.finish()).status).toBe(0);

  const returning = () => holdline(['chat', 'bob', 'alice'], here).finish();
  expect(lines((await returning()).stdout)).toEqual(['alice: one', 'alice: two', 'alice: three']);
  const hungUp = holdline(['chat', 'bob', 'alice'], here);
  await holdline(['chat', 'alice', 'bob'], here).finish('four\n');
  await hungUp.prints('four');
  expect(lines((await hungUp.kill('SIGHUP')).stdout)).toEqual(['alice: four']);
  expect(lines((await returning()).stdout)).toEqual([]);
});

test('start-up says where, how and what next, and SIGTERM ends it cleanly', async () => {
  const broker = await serve({ cwd: scratch() }, '--data', 'my data');
  expect(broker.stdout).toMatch(/http:\/\/127\.0\.0\.1:\d+\n.*\/ws\n.*transport +(uWebSockets|ws \(.*npm install)/);
  expect(broker.stdout).toMatch(/public key +[\w+/]{43}=\n/);
  expect(broker.stdout).toMatch(/holdline chat alice user:bob --data ".*my data"/);
  expect(await broker.kill('SIGTERM')).toMatchObject({ status: 0, stderr: '' });
});

test.for(['auto', 'ws'])('on %s, what stops a start is told in one line', async (transport) => {
  const here = { cwd: scratch(), env: { HOLDLINE_TRANSPORT: transport } };
  const { port } = await serve(here);
  writeFileSync(join(here.cwd, 'bad.yaml'), 'limits:\n  sendsPerSecond: many\n');
  for (const [args, mention] of [
    [['--port', port, '--data', 'other'], 'the port is in use'],
    [['--port', '0'], 'is in use by process'],
    [['--config', 'bad.yaml'], 'limits.sendsPerSecond'],
    [['--config', 'missing.yaml'], 'missing.yaml'],
    [['--data', 'bad.yaml/data'], 'cannot use the data directory'],
  ]) {
    const { status, stdout, stderr } = await holdline(['serve', ...args], here).exited;
    expect([status, stdout, stderr]).toEqual([1, '', expect.stringMatching(/^holdline: [^\n]+\n$/)]);
    expect(stderr).toContain(mention);
  }
});

test('token and call find the secrets, and token works while the broker is down', async () => {
  const here = { cwd: scratch() };
  const run = (...args) => holdline(args, here).exited;
  expect(await run('token', 'alice')).toMatchObject({ status: 1, stderr: expect.stringContaining('HOLDLINE_API_KEY') });

  const broker = await serve(here);
  const claims = decodeJwt((await run('token', 'alice', '--ttl-seconds', '60', '--device', 'phone')).stdout.trim());
  expect([claims.sub, claims.device, claims.exp - claims.iat]).toEqual(['alice', 'phone', 60]);
  expect((await holdline(['call', 'devices.list', '-'], here).finish('{"as":"a"}')).stdout).toBe('{"devices":[]}\n');
  expect(await run('call', 'users.ban')).toMatchObject({
    status: 1,
    stderr: 'holdline: user: is required (invalid)\n',
  });

  await broker.kill('SIGTERM');
  const token = (await run('token', 'alice')).stdout.trim();
  const { port } = await serve(here);
  const elsewhere = ['chat', 'alice', 'bob', '--url', `http://127.0.0.1:${port}`, '--token', token];
  expect((await holdline(elsewhere, { cwd: scratch() }).finish('hi\n')).status).toBe(0);
});

test("chat prints no escape sequence of another user's, and ends with the reason when it is banned", async () => {
  const here = { cwd: scratch(), env: { HOLDLINE_API_KEY: API_KEY } };
  await serve(here);
  const bob = holdline(['chat', 'bob', 'alice'], here);
  await holdline(['chat', 'alice', 'bob'], here).finish('\x1b[2Jboo\n');
  await bob.prints('alice: \uFFFD[2Jboo');
  await holdline(['call', 'users.ban', '{"user":"bob"}'], here).exited;
  expect(await bob.exited).toMatchObject({ status: 1, stderr: expect.stringContaining('(banned)') });
});
