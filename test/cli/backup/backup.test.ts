import { readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { Admin } from '../../../clients/admin/src/index.js';
import { groupLog, groups } from '../../../src/features/groups/tables.js';
import { Store } from '../../../src/platform/store/store.js';
import { TEAM } from '../../support/chat.js';
import { holdline, serve } from '../../support/command.js';
import { openEngine } from '../../support/data-directory.js';
import { deploy, tempDir } from '../../support/deployment.js';
import { blobsIn } from '../../support/files.js';
import { range, seqs, texts } from '../../support/helpers.js';
import { deployProcess } from '../../support/process.js';
import { startProxy } from '../../support/proxy.js';
import { clientOf, nextEvent, record } from '../../support/sdk.js';

const run = (cwd, ...args) => holdline(args, { cwd }).exited;
const SOUND = { status: 0, stdout: 'The store is sound.\n' };

test('a backup under traffic and checkpoints is whole, and has every message that was answered before it began', async () => {
  const deployment = await deployProcess({ limits: { sendsPerSecond: 0 } });
  await deployment.admin.groups.create({ group: 'team', members: ['alice'] });
  const alice = await deployment.login('alice');
  let [answered, isOver] = [0, false];
  const traffic = (async () => {
    while (!isOver) {
      const sent = await alice.sayAll(TEAM, range(1, 40).map(String));
      // Each recall asks for a checkpoint.
      await alice.call('messages.recall', { conversation: TEAM, seq: sent[0].seq });
      answered = sent.at(-1).seq;
    }
  })();
  const taken = [];
  for (const name of ['a', 'b']) {
    await expect.poll(() => answered).toBeGreaterThan(taken.at(-1)?.[1] ?? 0);
    taken.push([join(deployment.cwd, name), answered]);
    expect(await run(deployment.cwd, 'backup', name)).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('copied'),
    });
  }
  expect(await run(deployment.cwd, 'check')).toMatchObject(SOUND);
  isOver = true;
  await traffic;
  for (const [file, seq] of taken) {
    const cwd = tempDir();
    await run(cwd, 'restore', file);
    expect(await run(cwd, 'check')).toMatchObject(SOUND);
    const copy = await deploy({ data: join(cwd, 'data') });
    const { messages } = await copy.admin.messages.history({
      as: 'alice',
      conversation: TEAM,
      before: seq + 1,
      limit: 1,
    });
    expect(seqs(messages)).toEqual([seq]);
  }
});

test('after a restore, devices notice the epoch and show what is sent under seqs that they have had', async () => {
  const deployment = await deployProcess({ limits: { sendsPerSecond: 0 } });
  const network = await startProxy(() => deployment.run.port);
  const bob = clientOf(network.url, 'bob');
  const got = record(bob, 'message');
  await bob.connect();
  const alice = await deployment.login('alice');
  await alice.sayAll('user:bob', range(1, 100).map(String));
  await run(deployment.cwd, 'backup', 'backup');
  await Promise.all(range(101, 150).map((n) => alice.say('user:bob', `${n}`, { key: `k${n}` })));
  await expect.poll(() => got.length).toBe(150);
  expect(await run(deployment.cwd, 'restore', 'backup')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('in use'),
  });

  const reset = nextEvent(bob, 'reset');
  await deployment.crash(async () =>
    expect((await run(deployment.cwd, 'restore', 'backup')).stdout).toContain('replaced-'),
  );
  expect(await (await deployment.login('alice')).say('user:bob', 'anew', { key: 'k101' })).toMatchObject({ seq: 101 });
  await reset;
  await expect.poll(() => texts(got).at(-1)).toBe('anew');
  const kept = readdirSync(join(deployment.cwd, 'data')).find((name) => name.startsWith('replaced-'));
  const before = await deploy({ data: join(deployment.cwd, 'data', kept) });
  expect((await before.admin.conversations.get({ as: 'bob', conversation: 'user:alice' })).lastMessage.seq).toBe(150);
});

test('a backup has the secrets and the attachments, and nothing that was recalled or erased', async () => {
  const [from, to] = [tempDir(), tempDir()];
  const broker = await serve({ cwd: from });
  const { apiKey } = JSON.parse(readFileSync(join(from, 'data/secrets.json'), 'utf8'));
  const admin = new Admin({ url: `http://127.0.0.1:${broker.port}`, apiKey });
  const send = async (as, text) => {
    const { file } = await admin.upload(Buffer.from(`${text} file`.repeat(200_000)), { as });
    await admin.messages.send({ as, conversation: 'user:bob', type: 'text', body: { text }, attachments: [file] });
    return file;
  };
  await send('alice', 'recalled-secret');
  await send('carol', 'erased-secret');
  const file = await send('alice', 'kept');
  await admin.messages.recall({ as: 'alice', conversation: 'user:bob', seq: 1 });
  await admin.users.erase({ user: 'carol' });
  await run(from, 'backup', 'backup');
  const bytes = gunzipSync(readFileSync(join(from, 'backup')));
  expect([bytes.includes('"kept"'), bytes.includes('-secret'), statSync(join(from, 'backup')).mode & 0o777]).toEqual([
    true,
    false,
    0o600,
  ]);

  await run(to, 'restore', join(from, 'backup'));
  const copy = await serve({ cwd: to });
  expect(/public key.*/.exec(copy.stdout)[0]).toBe(/public key.*/.exec(broker.stdout)[0]);
  const url = `http://127.0.0.1:${copy.port}`;
  const link = await new Admin({ url, apiKey }).files.link({ as: 'bob', file });
  expect((await (await fetch(url + link.url)).text()) === 'kept file'.repeat(200_000)).toBe(true);
});

test('a damaged backup changes nothing, and a backup overwrites no other file', async () => {
  const deployment = await deploy();
  await deployment.say('alice', 'user:bob', 'kept');
  await deployment.stop();
  const cwd = tempDir();
  const at = (...args) => run(cwd, ...args, '--data', deployment.data);
  await at('backup', 'good');
  const good = readFileSync(join(cwd, 'good'));
  writeFileSync(join(cwd, 'short'), good.subarray(0, -9));
  writeFileSync(
    join(cwd, 'flipped'),
    good.map((byte, i) => (i === good.length - 30 ? byte ^ 1 : byte)),
  );
  writeFileSync(join(cwd, 'notes'), 'my notes');
  for (const name of ['short', 'flipped', 'notes']) {
    expect(await at('restore', name)).toMatchObject({ status: 1, stderr: expect.stringContaining('damaged') });
  }
  expect([(await at('backup', 'notes')).status, readFileSync(join(cwd, 'notes'), 'utf8')]).toEqual([1, 'my notes']);
  expect((await at('backup', 'good')).status).toBe(0);
  expect((await run(cwd, 'backup', 'none')).stderr).toContain('holds no store');
  await deployment.start();
  expect(texts(await deployment.backlogOf('bob'))).toEqual(['kept']);
});

test('check names what is broken, and survives a file that LMDB cannot read', async () => {
  const deployment = await deploy();
  await deployment.admin.groups.create({ group: 'team', members: ['alice', 'gone'] });
  await (await deployment.online('alice')).sayAll(TEAM, range(1, 300).map(String));
  await deployment.admin.system.send({ account: 'news', to: ['gone'], type: 't', body: {} });
  await deployment.admin.users.erase({ user: 'gone' });
  const { file } = await deployment.admin.upload(Buffer.from('bytes'));
  await deployment.stop();
  const check = () => run(deployment.data, 'check', '--data', '.');
  expect(await check()).toMatchObject(SOUND);

  const store = new Store(await openEngine(deployment.data));
  await store.transact([groups.at('team')], (tx, [group]) => {
    tx.put(groups.at('team'), { ...group, size: 7 });
    for (const seq of [2, 301]) tx.delete(groupLog('team').at(seq));
  });
  await store.close();
  rmSync(blobsIn(join(deployment.data, 'files'))[0]);
  const { status, stdout } = await check();
  expect([status, ...stdout.trimEnd().split('\n')]).toEqual([
    1,
    'group log team: the entries between 1 and 3 are missing',
    'group log team: its head is at 301, and its last entry at 300',
    'group team: it counts 7 members, and lists 1',
    `file ${file}: part 0 is missing or cut short`,
  ]);
  truncateSync(join(deployment.data, 'state.mdb'), 8192);
  expect(await check()).toMatchObject({ status: 1, stderr: expect.stringContaining('damaged') });
});

test("a restore sets aside what is left of a store without its state, and mends a shared directory's files", async () => {
  const directory = tempDir();
  const deployment = await deployProcess({ files: { directory } });
  const at = (...args) => run(deployment.cwd, ...args, '--config', 'holdline.json');
  const { file } = await deployment.admin.upload(Buffer.from('the bytes'));
  await at('backup', 'backup');
  await deployment.admin.groups.create({ group: 'later' });
  await deployment.crash(async () => {
    rmSync(join(deployment.cwd, 'data/state.mdb'));
    truncateSync(blobsIn(directory)[0], 3);
    expect((await at('restore', 'backup')).status).toBe(0);
  });
  await expect(deployment.admin.groups.get({ group: 'later' })).rejects.toMatchObject({ code: 'not_found' });
  const { url } = await deployment.admin.files.link({ file });
  expect(await (await fetch(`http://127.0.0.1:${deployment.run.port}${url}`)).text()).toBe('the bytes');
});
