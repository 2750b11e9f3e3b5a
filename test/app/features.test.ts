import { Hono } from 'hono';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { HoldlineError } from '../../protocol/errors.js';
import { reading } from '../../protocol/method.js';
import { startBrokerWith } from '../../src/app/assemble.js';
import { catalogueOf } from '../../src/app/catalogue.js';
import { features } from '../../src/app/features.js';
import { defineFeature } from '../../src/core/feature.js';
import { compound, EVERY_OWNER, Table } from '../../src/platform/store/keys.js';
import { callHttp } from '../support/api.js';
import { LOBBY, TEAM } from '../support/chat.js';
import { BASE_SETTINGS, deploy, tempDir } from '../support/deployment.js';
import { allPages, pluck, range, refused } from '../support/helpers.js';
import { storedNames } from '../support/stored-names.js';

/** How often each user has used each hashtag, keyed by the user and then by the hashtag. */
const tagCounts = new Table('hashtag', { owner: 'user', onErase: 'delete' });

/** A whole feature, of which no other file knows. It counts the hashtags in each user's messages. */
const hashtags = defineFeature({
  name: 'hashtags',
  settings: { hashtagSign: z.string().default('#') },
  tables: [tagCounts],
  declarations: {
    'hashtags.count': reading(
      'user',
      'fixed',
      'Counts the uses of a hashtag.',
      { tag: z.string() },
      { count: z.int() },
    ),
  },
  start({ store, config }) {
    const keysOf = ({ entry }) =>
      (JSON.parse(entry.body).text ?? '')
        .split(' ')
        .filter((word) => word.startsWith(config.hashtagSign))
        .map((word) => tagCounts.at(entry.from, word.slice(1)));
    return {
      methods: {
        'hashtags.count': async ({ tag }, { user }) => ({ count: (await store.get(tagCounts.at(user, tag))) ?? 0 }),
      },
      routes: new Hono().get('/hashtags/sign', (http) => http.text(config.hashtagSign)),
      onMessage: {
        reads: keysOf,
        appended(tx, write) {
          for (const key of keysOf(write)) tx.put(key, (tx.get(key) ?? 0) + 1);
        },
      },
      onUserData: {
        exportSections: {
          async *hashtag(user, after) {
            for (const { key, value } of await store.scan(tagCounts, user, { after }))
              yield [key, { tag: key, count: value }];
          },
        },
      },
    };
  },
});

const exportOf = (admin, user, limit) => allPages((page) => admin.data.export({ user, ...page }), 'records', limit);

test('a feature that is added to the list works over a socket and HTTP, and in export and erasure', async () => {
  const deployment = await deploy({ hashtagSign: '+' }, undefined, [hashtags]);
  const { admin, broker } = deployment;
  const [alice, bob] = await deployment.allOnline('alice', 'bob');
  await alice.say('user:bob', 'tea +lunch +lunch #not');
  await deployment.say('alice', 'user:bob', '+lunch +walk');
  await bob.say('user:alice', '+lunch');

  expect(await alice.call('hashtags.count', { tag: 'lunch' })).toEqual({ count: 3 });
  await refused(alice.call('hashtags.count', { tga: 'lunch' }), 'invalid', 'tga');
  const countOverHttp = async (as) => (await callHttp(broker, 'hashtags.count', { as, tag: 'lunch' })).json.count;
  expect(await countOverHttp('alice')).toBe(3);
  expect(await (await fetch(`${broker.url}/hashtags/sign`)).text()).toBe('+');
  expect((await (await fetch(`${broker.url}/openapi.json`)).json()).paths).toHaveProperty(['/v1/hashtags.count']);

  const exported = async () => (await exportOf(admin, 'alice')).filter(({ kind }) => kind === 'hashtag');
  expect(pluck(await exported(), 'data')).toEqual([
    { tag: 'lunch', count: 3 },
    { tag: 'walk', count: 1 },
  ]);

  expect(await admin.users.erase({ user: 'alice' })).toEqual({ done: true });
  expect([await countOverHttp('alice'), await countOverHttp('bob'), await exported()]).toEqual([0, 1, []]);
});

test("an erasure deletes the rows of a user's devices, and nobody else's", async () => {
  const table = new Table('perDevice', { owner: 'device', onErase: 'delete' });
  const { admin, context } = await deploy({}, undefined, [{ name: 'extra', tables: [table], start: () => ({}) }]);
  const others = ['an', 'ann ', 'ann b', 'anna'].map((user) => compound(user, 'phone'));
  await context.store.write((tx) => {
    for (const owner of [...others, compound('ann', ' '), compound('ann', 'phone'), compound('ann', '😀')]) {
      for (const key of ['', 'row']) tx.put(table.at(owner, key), true);
    }
  });
  await admin.users.erase({ user: 'ann' });
  expect(pluck(await context.store.scan(table, EVERY_OWNER), 'key')).toEqual(others.flatMap((owner) => [owner, owner]));
});

test('an erasure that fails part of the way is finished by its retry', async () => {
  const seen = [];
  async function eraseConversation({ conversation }) {
    if (conversation === TEAM && seen.push(conversation) === 1) throw new Error('the store is away');
  }
  const extra = { name: 'extra', start: () => ({ onUserData: { eraseConversation } }) };
  const deployment = await deploy({ logLevel: 'silent' }, undefined, [extra]);
  const { admin } = deployment;
  await admin.groups.create({ group: 'team', members: ['alice', 'bob'] });
  const { seq } = await deployment.say('bob', TEAM, 'for a reader who never writes');
  await admin.conversations.read({ as: 'alice', conversation: TEAM, seq });
  expect(await admin.users.erase({ user: 'alice' })).toEqual({ done: true });
  expect(seen).toEqual([TEAM, TEAM]);
});

test('an export pages through more than ten sections, and takes the cursors of the first release', async () => {
  const kinds = range(1, 12).map((n) => `extra${n}`);
  async function* twoRecords(_user, after) {
    for (const key of ['a', 'b']) if (key > after) yield [key, { key }];
  }
  const exportSections = Object.fromEntries(kinds.map((kind) => [kind, twoRecords]));
  const deployment = await deploy({}, undefined, [
    { name: 'extra', start: () => ({ onUserData: { exportSections } }) },
  ]);
  const { admin } = deployment;
  for (const user of ['eve', 'mallory']) await admin.users.block({ as: 'alice', user });
  for (const text of ['one', 'two']) await deployment.say('alice', 'user:bob', text);

  const extras = kinds.flatMap((kind) => [kind, kind]);
  const all = ['user', 'relation', 'relation', 'conversation', 'message', 'message', ...extras];
  expect(pluck(await exportOf(admin, 'alice', 1), 'kind')).toEqual(all);

  const resume = async (position) =>
    pluck(
      (await admin.data.export({ user: 'alice', cursor: Buffer.from(position).toString('base64url') })).records,
      'kind',
    );
  expect(await resume('0 0 ')).toEqual(all.slice(1));
  expect(await resume('1 0 eve')).toEqual(all.slice(2));
  expect(await resume('2 1 user:bob')).toEqual(all.slice(5));
  expect(await resume('4 0 any')).toEqual(extras);
  await refused(resume('unknown 0 a'), 'invalid', 'cursor');
});

test('every way to write a message passes the checks of the one pipeline', async () => {
  const validate = ({ entry }) => {
    if (JSON.stringify(entry).includes('spoilt')) throw new HoldlineError('content_refused', 'it is spoilt');
  };
  const deployment = await deploy({}, undefined, [{ name: 'extra', start: () => ({ onMessage: { validate } }) }]);
  const { admin } = deployment;
  await admin.groups.create({ group: 'team', members: ['alice'] });
  await admin.rooms.create({ room: 'lobby' });
  const target = { as: 'alice', conversation: TEAM, seq: (await deployment.say('alice', TEAM, 'first')).seq };
  const ways = (text) => {
    const content = { type: 'text', body: { text } };
    return {
      stored: () => deployment.say('alice', TEAM, text),
      room: () => deployment.say('alice', LOBBY, text),
      transient: () => deployment.say('alice', TEAM, text, { delivery: 'transient' }),
      override: () => deployment.say('alice', TEAM, text, { override: true }),
      broadcast: () => admin.rooms.broadcast({ from: 'app', ...content }),
      system: () => admin.system.send({ account: 'app', to: ['alice'], ...content }),
      campaign: () => admin.campaigns.create({ account: 'app', audience: 'everyone', ...content }),
      edit: () => admin.messages.edit({ ...target, body: { text } }),
      extend: () => admin.messages.extend({ ...target, set: { note: text } }),
      import: () =>
        admin.data.import({
          conversation: 'user:bob',
          user: 'alice',
          messages: [{ from: 'bob', sentAt: 1, ...content }],
        }),
    };
  };
  for (const [way, write] of Object.entries(ways('spoilt'))) {
    await expect(write(), way).rejects.toMatchObject({ code: 'content_refused' });
  }
  for (const write of Object.values(ways('fresh'))) await write();
});

const idle = () => ({});
const withTable = (name, policy) => ({ tables: [new Table(name, policy)] });
const USERS = { owner: 'user', onErase: 'delete' };

test.for([
  ['a table with no policy', withTable('bare'), 'the table bare does not declare its owner'],
  ['a table that is silent on erasure', withTable('mute2', { owner: 'user' }), 'does not say what erasing a user does'],
  ['a table that is kept for no reason', withTable('kept', { owner: 'user', onErase: { keep: '' } }), 'does not say'],
  ['a table whose rows an erasure cannot find', withTable('lost', { ...USERS, owner: 'log' }), 'erase them in a hook'],
  ["a table with the name of a feature's", withTable('profile', USERS), 'two tables are named profile'],
  ["a table with the name of the platform's", withTable('job', USERS), 'two tables are named job'],
  [
    "a queue with another's name",
    { start: () => ({ workers: [{ queue: { name: 'push', concurrency: 1 }, run: async () => {} }] }) },
    'two job queues are named push',
  ],
  [
    "an export section with another's name",
    { start: () => ({ onUserData: { exportSections: { file: idle } } }) },
    'two sections of the export are named file',
  ],
  ["a setting with another's name", { settings: { port: z.int() } }, 'two settings are named port'],
  ["a limit with another's name", { limits: { tags: z.int() } }, 'two settings are named limits.tags'],
  ["a feature with another's name", { name: 'rooms' }, 'two features are named rooms'],
  ['a feature that lacks one that it requires', { requires: [{ name: 'absent' }] }, 'requires absent'],
  [
    "a kind with another's prefix",
    { kinds: [{ name: 'desk', prefix: 'desk', logPrefix: 'g' }] },
    'group and desk share',
  ],
  ["a method with another's name", { declarations: { ping: {} } }, 'two methods are named ping'],
  [
    'a method with no handler',
    { declarations: hashtags.declarations },
    'hashtags.count is declared but has no handler',
  ],
  ['a handler with no method', { start: () => ({ methods: { 'no.such': idle } }) }, 'no.such has a handler but no'],
  ['a second handler', { start: () => ({ methods: { ping: idle } }) }, 'ping has two handlers'],
])('start-up refuses %s', async ([, fields, reason]) => {
  const settings = { ...BASE_SETTINGS, data: tempDir() };
  const starting = startBrokerWith([...features, { name: 'extra', start: idle, ...fields }], settings);
  await expect(starting).rejects.toMatchObject({ name: 'StartError', message: expect.stringContaining(reason) });
});

test('every table that the source declares is listed, so that no erasure can miss one', () => {
  const listed = catalogueOf(features).tables.declared.map(({ name }) => `table ${name}`);
  expect(listed.sort()).toEqual(storedNames().filter((line) => line.startsWith('table ')));
});
