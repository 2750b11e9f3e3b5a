import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { accounts } from '../../src/core/accounts/accounts.js';
import { entries, heads } from '../../src/core/log/log.js';
import { groupLog } from '../../src/features/groups/tables.js';
import { receipts } from '../../src/features/signals/receipts.js';
import { openEnvironment } from '../../src/platform/store/lmdb/environment.js';
import { TEAM } from '../support/chat.js';
import { holdline } from '../support/command.js';
import { flipBitIn, journalOf, takeSnapshot } from '../support/data-directory.js';
import { API_KEY, deploy } from '../support/deployment.js';
import { range, refused, texts } from '../support/helpers.js';
import { deployProcess } from '../support/process.js';

const run = (data, ...args) => holdline([...args, '--data', '.'], { cwd: data }).exited;
const SOUND = { status: 0, stdout: 'The store is sound.\n' };
const FIRST_BLOCK = entries.at(groupLog('team').id);

/** Flips a bit in the first byte of a value of the state file. In a block, that costs the whole block. */
async function damageValue(data, storeKey) {
  const db = openEnvironment(join(data, 'state.mdb'));
  const bytes = Buffer.from(db.getBinary(String(storeKey)));
  bytes[0] ^= 1;
  await db.put(String(storeKey), bytes);
  await db.close();
}

/** A broker that has started again after `damage`. Alice had said `said` in a group, and `hi` to Bob. */
async function deployDamaged(said, damage, settings) {
  const deployment = await deploy({ logLevel: 'silent', limits: { sendsPerSecond: 0 }, ...settings });
  await deployment.admin.groups.create({ group: 'team', members: ['alice', 'bob'] });
  const alice = await deployment.online('alice');
  await alice.sayAll(TEAM, said);
  await alice.say('user:bob', 'hi');
  await deployment.stop();
  await damage(deployment.data);
  await deployment.start();
  return deployment;
}

const flipText = (data) => flipBitIn(join(data, 'state.mdb'), 'PAY-100');

test('a flipped bit in the journal costs one message, which every reader is told of', async () => {
  const deployment = await deployProcess({ logLevel: 'error' });
  const data = join(deployment.cwd, 'data');
  await (await deployment.login('alice')).sayAll('user:bob', ['one', 'PAY-100', 'three']);
  await deployment.crash(() => flipBitIn(journalOf(data).at(-1), 'PAY-100'));
  const bob = await deployment.login('bob');
  expect(texts(await bob.take('message', 2))).toEqual(['one', 'three']);
  expect(await bob.next('gap')).toEqual({ conversation: 'user:alice', after: 1, before: 3 });

  const history = (params) => bob.call('messages.history', { conversation: 'user:alice', ...params });
  expect(await history()).toMatchObject({ messages: [{ seq: 3 }], more: true });
  await expect(history({ before: 3 })).rejects.toMatchObject({
    code: 'data_damaged',
    info: { conversation: 'user:alice', after: 1, before: 3 },
  });
  expect(await history({ before: 2 })).toMatchObject({ messages: [{ seq: 1 }], more: false });
  await refused(deployment.admin.data.export({ user: 'bob' }), 'data_damaged', 'entry 2');
  const metrics = await fetch(`http://127.0.0.1:${deployment.run.port}/metrics`, {
    headers: { authorization: `Bearer ${API_KEY}` },
  });
  expect(await metrics.text()).toContain('holdline_damaged_rows_total 1');
  const { stdout, stderr } = await deployment.run.kill('SIGTERM');
  expect((stdout + stderr).match(/a stored row is damaged/g)).toHaveLength(1);
});

test('check and backup name a damaged message, and a repair leaves a sound store', async () => {
  const deployment = await deployDamaged(['one', 'PAY-100'], flipText);
  const { data } = deployment;
  const { conversations } = await (await deployment.online('bob')).call('conversations.list', {});
  expect(texts(conversations.map(({ lastMessage }) => lastMessage))).toEqual(['hi', 'one']);
  const line = 'group log team: entry 2 is damaged\n';
  const [checked, backedUp, early] = await Promise.all([
    run(data, 'check'),
    run(data, 'backup', 'copy'),
    run(data, 'repair'),
  ]);
  expect(checked).toMatchObject({ status: 1, stdout: line, stderr: expect.stringContaining('holdline repair') });
  expect(backedUp).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('Backed up'),
    stderr: expect.stringContaining(line),
  });
  expect(early.stderr).toContain('in use');
  await deployment.stop();
  expect(await run(data, 'repair')).toMatchObject({ status: 0, stdout: expect.stringContaining('entry 2 is lost') });
  expect(await run(data, 'check')).toMatchObject(SOUND);
  expect(readdirSync(data).filter((name) => name.startsWith('damaged-'))).toHaveLength(1);
  await deployment.start();
  const alice = await deployment.online('alice');
  expect(await alice.say(TEAM, 'next')).toMatchObject({ seq: 3 });
  expect(texts(await alice.history(TEAM))).toEqual(['one', 'next']);
});

test('a damaged block is one gap, and the entries after it are served', async () => {
  const deployment = await deployDamaged(range(1, 120).map(String), (data) => damageValue(data, FIRST_BLOCK));
  const bob = await deployment.login('bob');
  const { before } = await bob.next('gap');
  const { messages, more } = await bob.call('messages.history', { conversation: TEAM, limit: 100 });
  expect([messages[0].seq, messages.at(-1).seq, more]).toEqual([before, 120, true]);
  await deployment.stop();
  expect((await run(deployment.data, 'repair')).stdout).toContain(`the entries from 1 to ${before - 1} are lost`);
  expect(await run(deployment.data, 'check')).toMatchObject(SOUND);
});

test('a damaged receipt does not keep its user from connecting or from listing their chats', async () => {
  const deployment = await deployDamaged(['one'], () => {});
  await deployment.admin.conversations.read({ as: 'bob', conversation: 'user:alice', seq: 1 });
  await deployment.stop();
  await damageValue(deployment.data, receipts.at('alice', 'bob'));
  await deployment.start();
  const alice = await deployment.online('alice');
  expect((await alice.call('conversations.list', {})).conversations).toHaveLength(2);
  expect(await alice.say('user:bob', 'again')).toMatchObject({ seq: 2 });
});

test('a damaged head or account is a refusal for those who need it, until a repair', async () => {
  const deployment = await deployDamaged(['one'], async (data) => {
    for (const storeKey of [heads.at(groupLog('team').id), accounts.at('alice')]) await damageValue(data, storeKey);
  });
  await refused(deployment.online('alice'), 'data_damaged');
  const bob = await deployment.login('bob');
  expect(await bob.next('message')).toMatchObject({ body: { text: 'hi' } });
  expect((await bob.call('conversations.list', {})).conversations).toHaveLength(1);
  await refused(bob.say(TEAM, 'refused'), 'data_damaged');
  await deployment.stop();
  expect((await run(deployment.data, 'repair')).stdout).toContain('its head is rebuilt, at 1');
  await deployment.start();
  expect(await deployment.say('alice', TEAM, 'next')).toMatchObject({ seq: 2 });
});

test('erasure and retention get past a damaged message, and leave no text in the journal', async () => {
  const deployment = await deployDamaged(['a-secret', 'PAY-100', 'b-secret'], flipText);
  expect(await deployment.admin.users.erase({ user: 'alice' })).toEqual({ done: true });
  expect(
    journalOf(deployment.data)
      .map((path) => readFileSync(path, 'latin1'))
      .join(),
  ).not.toContain('-secret');
  await deployment.stop();
  await deployment.start({ retention: { groupMs: 1, sweepMs: 100 } });
  const bob = await deployment.login('bob');
  await expect.poll(() => bob.call('messages.history', { conversation: TEAM })).toEqual({ messages: [], more: false });
  expect(await run(deployment.data, 'check')).toMatchObject(SOUND);
});

test('a repair saves the commits on both sides of a fault in the journal, under a new epoch', async () => {
  const deployment = await deployProcess();
  const data = join(deployment.cwd, 'data');
  const epoch = async () => {
    const snapshot = await takeSnapshot(data);
    await snapshot.close();
    return snapshot.epoch;
  };
  const alice = await deployment.login('alice');
  for (const text of ['one', 'two', 'three']) await alice.say('user:bob', text, { key: `key-${text}` });
  const before = await epoch();
  await deployment.crash(async () => {
    flipBitIn(journalOf(data).at(-1), 'key-two');
    expect(await run(data, 'serve', '--port', '0')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('holdline repair'),
    });
    expect((await run(data, 'repair')).stdout).toContain('entry 2 is lost');
  });
  expect(texts(await (await deployment.login('bob')).take('message', 2))).toEqual(['one', 'three']);
  expect(await epoch()).not.toBe(before);
});

test('a backup of a damaged store keeps the earlier one, and its restore asks for a repair', async () => {
  const deployment = await deployDamaged(['one', 'two'], async (data) => {
    await run(data, 'backup', 'copy');
    await damageValue(data, FIRST_BLOCK);
  });
  const { data } = deployment;
  await deployment.stop();
  expect((await run(data, 'backup', 'copy')).stderr).toContain('kept as copy.before-damage');
  expect(await run(data, 'restore', 'copy')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('run holdline repair'),
  });
  expect((await run(data, 'repair')).stdout).toContain('the entries from 1 to 2 are lost');
  expect(await run(data, 'restore', 'copy.before-damage')).toMatchObject({ status: 0 });
  await deployment.start();
  expect(texts(await (await deployment.online('alice')).history(TEAM))).toEqual(['one', 'two']);
});
