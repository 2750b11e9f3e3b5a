// Upgrades from storage format 1, on data that the released build writes during the test.

import { randomUUID } from 'node:crypto';
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, inject, onTestFinished, test, vi } from 'vitest';
import { Admin } from '../../../clients/admin/src/index.js';
import { createClusterSettings, query, startPgBouncer } from '../../../scripts/servers.js';
import { TEAM } from '../../support/chat.js';
import { ROOT, start } from '../../support/command.js';
import { API_KEY, BASE_SETTINGS, sign, tempDir } from '../../support/deployment.js';
import { Device } from '../../support/device.js';
import { range, texts } from '../../support/helpers.js';
import { buildReleased } from '../../support/released.js';

vi.setConfig({ testTimeout: 180_000 });

/** Each message has an entry and a key, so the migration takes several chunks. */
const MESSAGES = 3000;
const REFUSAL = 'has storage format 2, and this Holdline reads up to 1: upgrade Holdline';
const NEW = join(ROOT, 'dist/src/cli/main.js');
let OLD;

beforeAll(async () => {
  const { root, remove } = await buildReleased();
  OLD = join(root, 'dist/src/cli/main.js');
  return remove;
}, 180_000);

/** A directory with a settings file, in which either release can be run. */
function site(settings = {}) {
  const cwd = tempDir();
  const all = { ...BASE_SETTINGS, logLevel: 'warn', limits: { sendsPerSecond: 0 }, ...settings };
  writeFileSync(join(cwd, 'settings.json'), JSON.stringify(all));
  const launch = (main, args, env) => {
    const preload = env?.KILL_AT ? ['--import', join(ROOT, 'test/support/kill-at.mjs')] : [];
    return start([process.execPath, ...preload, main, ...args, '--config', 'settings.json'], { cwd, env });
  };
  return {
    data: join(cwd, 'data'),
    run: (main, ...args) => launch(main, args).exited,
    /** Resolves once the broker listens, and then has a `port`, or once it has exited. */
    async serve(main, env) {
      const run = launch(main, ['serve'], env);
      let hasExited = false;
      void run.exited.then(() => {
        hasExited = true;
      });
      await expect.poll(() => hasExited || run.stdout.includes('chat bob'), { timeout: 60_000 }).toBe(true);
      return Object.assign(run, { port: /listening on \S+:(\d+)/.exec(run.stdout)?.[1] });
    },
  };
}

const cluster = async (settings) => ({
  ...(await createClusterSettings(inject('cluster'))),
  leaseMs: 3000,
  ...settings,
});
const adminOf = ({ port }) => new Admin({ url: `http://127.0.0.1:${port}`, apiKey: API_KEY });
const outputOf = ({ stdout, stderr }) => stdout + stderr;

async function login(broker, user) {
  expect(broker.port, outputOf(broker)).toBeDefined();
  const device = await Device.open(`ws://127.0.0.1:${broker.port}/ws`, 'binary');
  device.hello = await device.call('connect', { token: await sign({ sub: user }), device: 'main', platform: 'other' });
  return device;
}

const sendOverHttp = (broker) =>
  adminOf(broker).call(
    'messages.send',
    { as: 'alice', conversation: 'user:carol', type: 'text', body: { text: 'over HTTP' } },
    { idempotencyKey: 'order-1' },
  );

/** Fills a broker, and returns the function that checks another broker for all of it. */
async function fill(broker) {
  const admin = adminOf(broker);
  await admin.groups.create({ group: 'team', members: ['alice', '张三'] });
  const [alice, reader] = [await login(broker, 'alice'), await login(broker, '张三')];
  const keys = range(1, MESSAGES).map((n) => (n % 2 ? `k${n}` : randomUUID()));
  const sendAll = async (device) => {
    const results = [];
    for (let at = 0; at < MESSAGES; at += 100)
      results.push(
        ...(await Promise.all(keys.slice(at, at + 100).map((key, i) => device.say(TEAM, at + i + 1, { key })))),
      );
    return results;
  };
  const sent = await sendAll(alice);
  await reader.take('message', MESSAGES);
  await reader.ack({ conversation: TEAM, seq: MESSAGES - 2 });
  const overHttp = await sendOverHttp(broker);
  const campaign = { campaign: 'later', account: 'news', audience: 'everyone', type: 'text', body: { text: 'soon' } };
  await admin.campaigns.create({ ...campaign, startAt: Date.now() + 86_400_000 });
  await Promise.all([alice.close(), reader.close()]);
  // An acknowledgement is saved with the next commit at the latest.
  await admin.users.ban({ user: 'mallory' });

  return async (upgraded, { isRestored = false } = {}) => {
    const again = await login(upgraded, '张三');
    expect(again.hello.epoch === alice.hello.epoch).toBe(!isRestored);
    expect(texts(await again.backlog())).toEqual([MESSAGES - 1, MESSAGES]);
    const sender = await login(upgraded, 'alice');
    expect(await sendAll(sender)).toEqual(sent);
    expect(await sendOverHttp(upgraded)).toEqual(overHttp);
    expect((await sender.say(TEAM, 'next')).seq).toBe(sent.at(-1).seq + 1);
    expect((await adminOf(upgraded).campaigns.list({})).campaigns).toMatchObject([{ campaign: 'later' }]);
    await upgraded.kill('SIGTERM');
  };
}

test.for([
  { ending: 'was stopped cleanly', signal: 'SIGTERM' },
  { ending: 'was killed', signal: 'SIGKILL' },
  { ending: 'was killed in a checkpoint', signal: 'SIGTERM', env: { KILL_AT: 'batch:2', KILL_WHEN_STOPPING: '1' } },
])('the directory of a broker that $ending opens whole, and its release then refuses it', async ({ signal, env }) => {
  const { data, run, serve } = site();
  const old = await serve(OLD, env);
  const verify = await fill(old);
  expect((await run(NEW, 'serve')).stderr).toContain('is in use by process');
  const { status } = await old.kill(signal);
  expect(existsSync(join(data, 'journal.mdb'))).toBe(status !== 0);
  expect(status === 0).toBe(signal === 'SIGTERM' && !env);

  const upgraded = await serve(NEW);
  await verify(upgraded);
  expect(outputOf(upgraded)).toMatch(/migrating the store from format 1 to 2.*the store now has format 2/s);
  expect((await run(OLD, 'serve')).stderr).toContain(REFUSAL);
  expect((await run(NEW, 'check')).stdout).toBe('The store is sound.\n');
});

test('the migration of a directory resumes after each kill, and starts again if the old release has run', async () => {
  const { data, serve } = site();
  const old = await serve(OLD);
  const verify = await fill(old);
  await old.kill('SIGTERM');
  // This row is only in the journal, and its key is among the first.
  const again = await serve(OLD);
  await adminOf(again).users.ban({ user: 'eve' });
  await again.kill('SIGKILL');
  const second = site();
  cpSync(data, second.data, { recursive: true });

  let [kills, broker] = [0, await serve(NEW, { KILL_AT: 'batch:1' })];
  while (!broker.port) {
    expect(++kills).toBeLessThan(10);
    broker = await serve(NEW, { KILL_AT: `batch:${kills + 1}` });
  }
  expect([kills > 2, outputOf(broker)]).toEqual([true, expect.stringContaining('resuming the migration')]);
  await broker.kill('SIGKILL');
  await verify(await serve(NEW));

  expect((await second.serve(NEW, { KILL_AT: 'batch:3' })).port).toBeUndefined();
  // The old release commits nothing here, but its checkpoint moves the journal's rows into the state file.
  await (await second.serve(OLD)).kill('SIGTERM');
  broker = await second.serve(NEW);
  await expect(login(broker, 'eve')).rejects.toMatchObject({ code: 'banned' });
  await verify(broker);
});

test('commands leave a directory of format 1 as it is, and its backups lead both forward and back', async () => {
  const { data, run, serve } = site();
  const old = await serve(OLD);
  const verify = await fill(old);
  await old.kill('SIGKILL');
  const files = () => ['state.mdb', 'journal.mdb'].map((name) => readFileSync(join(data, name)).toString('base64'));
  const before = files();
  const { serverSecretKey } = JSON.parse(readFileSync(join(data, 'secrets.json'), 'utf8'));
  const nodes = site(await cluster({ serverSecretKey }));
  for (const [main, ...args] of [
    [OLD, 'backup', 'by-old'],
    [NEW, 'backup', 'by-new'],
    [NEW, 'check'],
  ])
    expect(await run(main, ...args)).toMatchObject({ status: 0 });
  expect(await nodes.run(NEW, 'migrate', '--data', data)).toMatchObject({ status: 0 });
  expect(files().map((bytes, i) => bytes === before[i])).toEqual([true, true]);
  await verify(await nodes.serve(NEW));

  expect(await run(NEW, 'restore', 'by-old')).toMatchObject({ status: 0 });
  await verify(await serve(NEW), { isRestored: true });
  await run(NEW, 'backup', 'format-2');
  expect((await run(OLD, 'restore', 'format-2')).stderr).toContain(REFUSAL);
  expect(await run(OLD, 'restore', 'by-new')).toMatchObject({ status: 0 });
  await (await serve(OLD)).kill('SIGTERM');
  await verify(await serve(NEW), { isRestored: true });
});

test('a database is migrated only once the old nodes have stopped, through kills, by nodes that start together', async () => {
  const settings = await cluster();
  const { run, serve } = site(settings);
  const old = await serve(OLD);
  const verify = await fill(old);
  expect((await run(NEW, 'serve')).stderr).toContain('a node of an older release is running on it');
  expect((await run(NEW, 'new-epoch')).stderr).toContain('a node is running');
  await old.kill('SIGTERM');
  expect((await run(NEW, 'check')).stderr).toContain('older storage format');

  // Each run gets further, until one has converted the first chunk.
  const hasConverted = (broker) => outputOf(broker).includes('resuming the migration');
  let [queries, broker] = [4];
  do {
    queries += 3;
    broker = await serve(NEW, { KILL_AT: `query:${queries}` });
    expect(broker.port).toBeUndefined();
  } while (!hasConverted(broker));
  expect((await run(OLD, 'serve')).stderr).toContain(REFUSAL);
  expect((await run(NEW, 'doctor')).stdout).toContain('the next start will migrate its tables');

  // A trigger raises the error of a full disk.
  await query(
    settings.postgres,
    `CREATE FUNCTION no_space() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
     CREATE TRIGGER no_space BEFORE INSERT ON holdline_rows EXECUTE FUNCTION no_space()`,
  );
  expect((await run(NEW, 'serve')).stderr).toContain('which is full; nothing is lost');
  await query(settings.postgres, 'DROP FUNCTION no_space CASCADE');

  const nodes = await Promise.all(range(1, 3).map(() => serve(NEW)));
  for (const node of nodes) expect(node.port, outputOf(node)).toBeDefined();
  await verify(nodes[2]);
  expect((await run(NEW, 'check')).stdout).toBe('The store is sound.\n');
  await expect(query(settings.postgres, 'SELECT FROM holdline_old_rows')).rejects.toThrow('does not exist');
});

test('an old node that was stopped during the migration writes nothing afterwards, and says why', async () => {
  const settings = await cluster();
  const { run, serve } = site(settings);
  const old = await serve(OLD);
  const verify = await fill(old);
  const device = await login(old, 'alice');
  void old.kill('SIGSTOP');
  const upgraded = await serve(NEW);
  const late = device.say(TEAM, 'from the old node');
  void old.kill('SIGCONT');
  // The old node either refuses the send, or closes the socket because it has been without the bus.
  await expect(late).rejects.toThrow();
  await expect.poll(() => outputOf(old)).toContain('newer storage format: stop this node and upgrade Holdline');
  expect((await fetch(`http://127.0.0.1:${old.port}/readyz`)).status).toBe(503);
  await verify(upgraded);
  expect((await run(NEW, 'check')).stdout).toBe('The store is sound.\n');
});

test('a database is migrated through PgBouncer', async () => {
  const pooler = await startPgBouncer(inject('cluster').postgres, 2);
  onTestFinished(() => pooler.remove());
  const direct = new URL(pooler.url);
  direct.port = new URL(inject('cluster').postgres).port;
  const settings = await cluster({ postgres: `${direct}` });
  const old = await site(settings).serve(OLD);
  const verify = await fill(old);
  await old.kill('SIGTERM');
  const { run, serve } = site({ ...settings, postgres: pooler.url });
  const nodes = await Promise.all([serve(NEW), serve(NEW)]);
  await verify(nodes[1]);
  expect((await run(NEW, 'check')).stdout).toBe('The store is sound.\n');
  expect((await run(NEW, 'doctor')).stdout).toContain('its tables are current');
});

test('new-epoch leaves a database in format 1, and its waiting jobs run after the migration', async () => {
  const settings = await cluster({ idempotencyWindowMs: 4000 });
  const { run, serve } = site(settings);
  let broker = await serve(OLD);
  const { epoch } = (await login(broker, 'bob')).hello;
  await broker.kill('SIGTERM');
  expect(await run(NEW, 'new-epoch')).toMatchObject({ status: 0 });
  broker = await serve(OLD);
  expect((await login(broker, 'bob')).hello.epoch).not.toBe(epoch);
  const campaign = { campaign: 'soon', account: 'news', audience: 'everyone', type: 'text', body: { text: 'news' } };
  await adminOf(broker).campaigns.create({ ...campaign, startAt: Date.now() + 3000 });
  await broker.kill('SIGKILL');
  const claims = (table) => query(settings.postgres, `SELECT FROM ${table} WHERE kind = 'idempotency'`);
  expect(await claims('holdline_cells')).toHaveLength(1);

  const [node] = await Promise.all([serve(NEW), serve(NEW)]);
  expect(await (await login(node, 'bob')).next('message')).toMatchObject({ body: { text: 'news' } });
  await expect.poll(() => claims('holdline_rows'), { timeout: 30_000 }).toEqual([]);
});
