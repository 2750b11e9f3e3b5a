import { expect, test, vi } from 'vitest';
import { MIN_TO_INDEX } from '../../../src/core/conversations/list-index/list-index.js';
import {
  lastFoldNumbers,
  listChanges,
  listOrder,
  listTotals,
} from '../../../src/core/conversations/list-index/tables.js';
import { verifyListIndexes } from '../../../src/core/conversations/list-index/verify.js';
import { listItemsOf } from '../../../src/core/conversations/list-item.js';
import { userTopic } from '../../../src/core/delivery/notices.js';
import { badgeOf } from '../../../src/features/push/badge-count.js';
import { deploy } from '../../support/deployment.js';
import { pluck, range } from '../../support/helpers.js';
import { rowsReadBy } from '../../support/rows-read.js';

const text = { type: 'text', body: { text: 'hi' } };

async function populate(deployment, user, count) {
  for (const others = range(1, count); others.length > 0; ) {
    await Promise.all(others.splice(0, 50).map((n) => deployment.say(`u${n}`, `user:${user}`, 'hi')));
  }
}

/** Lists a user's conversations until every change is folded into their index. */
function untilIndexed(deployment, user) {
  const isIndexed = async () => {
    const { admin, context } = deployment;
    await admin.conversations.list({ as: user, limit: 1 });
    return (await context.store.get(listTotals.at(user))) && (await context.store.scan(listChanges, user)).length === 0;
  };
  return expect.poll(isIndexed, { interval: 5, timeout: 10_000 }).toBe(true);
}

async function problemsIn({ store }) {
  const problems = [];
  for await (const problem of verifyListIndexes(store)) problems.push(problem);
  return problems;
}

test('a page of the list and a badge read no more rows for a user with ten times the conversations', async () => {
  const deployment = await deploy({}, 1);
  const { admin, context } = deployment;
  const costs = [];
  for (const [user, count] of Object.entries({ few: 40, many: 400 })) {
    await populate(deployment, user, count);
    await untilIndexed(deployment, user);
    const list = async () => expect((await admin.conversations.list({ as: user, limit: 20 })).total.unread).toBe(count);
    const badge = async () => expect(await badgeOf(context, user)).toBe(count);
    costs.push({ list: await rowsReadBy(context, list), badge: await rowsReadBy(context, badge) });
  }
  expect(costs[1].list).toBeLessThan(costs[0].list * 1.5);
  expect(costs[1].badge).toBeLessThan(costs[0].badge * 2);
});

test('a user who writes to many chats and never lists them does not pay for a fold with each message', async () => {
  const deployment = await deploy({}, 1);
  const alice = await deployment.online('alice');
  // One mark in 32 starts a fold, at random, so with few chats there might be none.
  const [chats, rounds] = [450, 12];
  for (const _ of range(1, rounds)) await Promise.all(range(1, chats).map((n) => alice.say(`user:u${n}`, 'hi')));
  const folded = () => deployment.context.store.get(lastFoldNumbers.at('alice'));
  await expect.poll(folded).toBeGreaterThan(0);
  expect(await folded()).toBeLessThan((chats * rounds) / 4);
});

/** Connects a device, acknowledges its backlog but for one conversation, and returns the texts that it got. */
async function catchUp(deployment, user, params, except) {
  const device = await deployment.login(user, params);
  const messages = pluck(
    (await device.backlog()).filter(({ event }) => event === 'message'),
    'params',
  );
  await Promise.all(
    messages.filter(({ conversation }) => conversation !== except).map((message) => device.ack(message)),
  );
  await device.close();
  return messages.map(({ body }) => body.text).sort();
}

test('a reconnect with little new reads no more rows for a user with five times the conversations', async () => {
  const deployment = await deploy({}, 1);
  const costs = [];
  for (const [user, count] of Object.entries({ few: 40, many: 200 })) {
    await populate(deployment, user, count);
    await untilIndexed(deployment, user);
    expect(await catchUp(deployment, user, {}, 'user:u1')).toHaveLength(count);
    expect(await catchUp(deployment, user, {}, 'user:u1')).toEqual(['hi']);
    await deployment.say('u2', `user:${user}`, 'new');
    await untilIndexed(deployment, user);
    const reconnect = async () => expect(await catchUp(deployment, user)).toEqual(['hi', 'new']);
    costs.push(await rowsReadBy(deployment.context, reconnect));
  }
  expect(costs[1]).toBeLessThan(costs[0] * 1.5);
});

test('a device of a user with an index gets each message once, folded or not, live or after a restart', async () => {
  const deployment = await deploy();
  const laptop = { device: 'laptop', platform: 'desktop' };
  await populate(deployment, 'bob', MIN_TO_INDEX);
  await deployment.admin.groups.create({ group: 'team', members: ['bob', 'u1'] });
  await deployment.say('u1', 'group:team', 'group');
  await untilIndexed(deployment, 'bob');
  await catchUp(deployment, 'bob');
  await deployment.restart();
  for (const params of [{}, laptop, laptop]) expect(await catchUp(deployment, 'bob', params)).toEqual([]);

  await deployment.say('u1', 'user:bob', 'folded');
  await deployment.say('stranger', 'user:bob', 'command', { delivery: 'command' });
  await untilIndexed(deployment, 'bob');
  await deployment.say('u2', 'user:bob', 'marked');
  await deployment.restart();
  for (const params of [{}, laptop]) {
    expect(await catchUp(deployment, 'bob', params)).toEqual(['command', 'folded', 'marked']);
  }

  const bob = await deployment.online('bob', laptop);
  await Promise.all(range(1, 5).map(() => deployment.say('u3', 'user:bob', 'live')));
  expect(pluck(await bob.take('message', 5), 'seq')).toEqual(range(2, 6));
  expect(await bob.drain('message')).toEqual([]);
});

test('a filtered list has a conversation that moves to the top while the index is being scanned', async () => {
  const deployment = await deploy({}, 1);
  const { admin, context } = deployment;
  const as = 'bob';
  for (const peer of ['first', 'second']) {
    await deployment.say(peer, 'user:bob', 'hi');
    await admin.conversations.update({ as, conversation: `user:${peer}`, pinned: true });
  }
  await populate(deployment, as, MIN_TO_INDEX);
  await untilIndexed(deployment, as);
  const scan = context.store.scan.bind(context.store);
  const spy = vi.spyOn(context.store, 'scan').mockImplementation(async (table, ...rest) => {
    const rows = await scan(table, ...rest);
    if (table !== listOrder) return rows;
    spy.mockRestore();
    await deployment.say('first', 'user:bob', 'again');
    await untilIndexed(deployment, as);
    return rows;
  });
  const pinned = (cursor) => admin.conversations.list({ as, pinned: true, limit: 1, cursor });
  const page = await pinned();
  expect(pluck(page.conversations, 'conversation')).toEqual(['user:first']);
  expect(pluck((await pinned(page.cursor)).conversations, 'conversation')).toEqual(['user:second']);
});

test('a device gets no edit of a message that its user has deleted, though the notice of that was lost', async () => {
  const deployment = await deploy({}, 1);
  const { admin, context } = deployment;
  await populate(deployment, 'bob', MIN_TO_INDEX);
  await untilIndexed(deployment, 'bob');
  await catchUp(deployment, 'bob');
  const bob = await deployment.online('bob');
  const { seq } = await deployment.say('u1', 'user:bob', 'unwanted');
  await bob.ack(await bob.next('message'));
  expect(await context.cursors.acknowledgedSeq('bob', 'main', 'user:u1')).toBe(seq);

  const spy = vi.spyOn(context.router, 'publish').mockImplementation(() => {});
  await admin.messages.delete({ as: 'bob', conversation: 'user:u1', seqs: [seq] });
  spy.mockRestore();
  context.router.publishLocally(userTopic('bob'), { kind: 'lost' });
  await bob.next('self');
  await admin.messages.edit({ as: 'u1', conversation: 'user:bob', seq, body: { text: 'edited' } });
  await deployment.say('u1', 'user:bob', 'later');
  await bob.next('message');
  expect(await bob.drain('update')).toEqual([]);
});

test('only the first message after a fold marks its conversation, and a wrong total is reported', async () => {
  const deployment = await deploy();
  const { store } = deployment.context;
  await populate(deployment, 'bob', MIN_TO_INDEX);
  await untilIndexed(deployment, 'bob');
  await deployment.say('u1', 'user:bob', 'first');
  const mark = await store.get(listChanges.at('bob', 'user:u1'));
  await deployment.say('u1', 'user:bob', 'second');
  expect([typeof mark, await store.get(listChanges.at('bob', 'user:u1'))]).toEqual(['number', mark]);

  await store.write((tx) => tx.put(listTotals.at('bob'), []));
  expect(await problemsIn(deployment.context)).toEqual([expect.stringContaining('bob: its unread totals differ')]);
});

test('a user whose conversations were stored without an index gets one on first use', async () => {
  const deployment = await deploy();
  const { store } = deployment.context;
  await populate(deployment, 'bob', MIN_TO_INDEX - 1);
  await store.write((tx) => {
    for (const n of range(1, MIN_TO_INDEX)) tx.delete(listChanges.at('bob', `user:u${n}`));
  });
  await deployment.say('last', 'user:bob', 'hi');
  await untilIndexed(deployment, 'bob');
  await expectSameAsLogs(deployment, 'bob', {});
});

/** Compares the list, its total and the badge with what all the user's logs give. */
async function expectSameAsLogs({ admin, context }, as, filter) {
  const { store, kinds } = context;
  const refs = [];
  for (const chunks of [kinds.directRefsOf(store, as), kinds.memberRefsOf(store, as)])
    for await (const chunk of chunks) refs.push(...chunk);
  const items = (await listItemsOf(store, refs)).filter(({ isEmpty }) => !isEmpty);
  const shown = items.filter(({ hidden }) => !hidden);
  const sum = (field) => shown.reduce((total, item) => total + item[field], 0);
  const expected = items
    .filter(({ hidden, unread }) => hidden === (filter.hidden ?? false) && (!filter.unread || unread > 0))
    .filter(({ view: { state } }) => (!filter.pinned || state.pinned) && (!filter.tag || state.tags))
    .sort((a, b) => (a.order < b.order ? 1 : -1));
  const listed = [];
  let cursor;
  do {
    const page = await admin.conversations.list({ as, ...filter, cursor, limit: 20 });
    expect(page.total).toEqual({ unread: sum('unread'), mentions: sum('mentions') });
    listed.push(...page.conversations.map(({ conversation, unread }) => [conversation, unread]));
    cursor = page.cursor;
  } while (cursor);
  expect(listed).toEqual(expected.map(({ view, unread }) => [view.ref.conversation, unread]));
  // Without its totals the index is not used, so the badge is counted from every log.
  const hideTotals = (key) => (key.table === listTotals ? undefined : store.get(key));
  const withoutIndex = { get: hideTotals, getMany: store.getMany.bind(store), scan: store.scan.bind(store) };
  const fromLogs = await badgeOf({ ...context, store: withoutIndex, listIndex: { buildIfWorthwhile() {} } }, as);
  expect(await badgeOf(context, as)).toBe(fromLogs);
}

const SEED = Number(process.env.SEED ?? 1);
const STEPS = Number(process.env.STEPS ?? 80);

test(`the index agrees with the logs after each of ${STEPS} random changes, with SEED=${SEED}`, {
  timeout: 120_000,
}, async () => {
  let state = SEED;
  const pick = (options) => {
    state = (state * 48_271) % 2_147_483_647;
    return options[state % options.length];
  };
  const deployment = await deploy();
  const as = 'bob';
  await populate(deployment, as, MIN_TO_INDEX);
  await deployment.admin.groups.create({ group: 'team', members: [as, 'u1'] });
  const levels = ['all', 'mentions', 'mentionsOfMe', 'none', 'default'];
  let imports = 0;
  const changes = [
    ({ peer }) => deployment.say(peer, 'user:bob', 'plain'),
    ({ peer }) => deployment.say(peer, 'user:bob', 'mention', { mentions: [as] }),
    ({ peer }) => deployment.say(peer, 'user:bob', 'mention', { mentions: [as] }),
    ({ peer }) =>
      Promise.all([deployment.say(peer, 'user:bob', 'racing'), deployment.admin.conversations.list({ as })]),
    () => deployment.say('u1', 'group:team', 'group'),
    ({ conversation }) => deployment.say(as, conversation, 'own'),
    ({ admin }) => admin.system.send({ account: 'news', to: [as], ...text }),
    ({ admin, conversation, seq }) => admin.conversations.read({ as, conversation, seq }),
    ({ admin, peer, seq }) => admin.messages.recall({ as: peer, conversation: 'user:bob', seq }),
    ({ admin, conversation, seq }) =>
      admin.messages.delete({ as, conversation, ...pick([{ seqs: [seq] }, { through: seq }]) }),
    ({ admin, conversation }) => admin.conversations.update({ as, conversation, hidden: pick([true, false]) }),
    ({ admin, conversation }) =>
      admin.conversations.update({ as, conversation, pinned: pick([true, false]), tags: pick([[], ['work']]) }),
    ({ admin, conversation }) => admin.conversations.update({ as, conversation, notify: pick(levels) }),
    ({ admin }) => admin.push.configure({ as, [pick(['private', 'system'])]: pick(levels) }),
    ({ admin, peer }) => admin.users[pick(['block', 'unblock', 'unblock'])]({ as, user: peer }),
    ({ admin }) => admin.privacy.set({ as, mode: pick(['allow', 'block', 'block', 'block']) }),
    ({ admin }) => {
      const from = `old${imports++}`;
      return admin.data.import({ user: as, conversation: `user:${from}`, messages: [{ from, sentAt: 1000, ...text }] });
    },
  ];
  const rareChanges = new Map([
    [20, () => deployment.restart()],
    [40, () => deployment.admin.users.erase({ user: 'u2' })],
    [60, expireSystemMessages],
  ]);
  async function expireSystemMessages() {
    await deployment.admin.system.send({ account: 'news', to: [as], ...text });
    await untilIndexed(deployment, as);
    await deployment.restart({ retention: { systemMs: 1, sweepMs: 100 } });
    const history = () => deployment.admin.messages.history({ as, conversation: 'system:news' });
    await expect.poll(async () => (await history()).messages, { timeout: 10_000 }).toEqual([]);
    await deployment.restart({ retention: {} });
  }

  for (const step of range(1, STEPS)) {
    const { admin } = deployment;
    const peer = pick(['u1', 'u2', 'u3']);
    const conversation = pick([`user:${peer}`, `user:${peer}`, `user:${peer}`, 'system:news', 'user:bob']);
    const { lastMessage } = await admin.conversations.get({ as, conversation });
    const change = rareChanges.get(step) ?? pick(changes);
    await change({ admin, peer, conversation, seq: lastMessage?.seq ?? 1 }).catch((error) => {
      if (!['blocked', 'forbidden', 'not_found'].includes(error.code)) throw error;
    });
    if (pick([true, false])) await untilIndexed(deployment, as);
    await expectSameAsLogs(
      deployment,
      as,
      pick([{}, {}, { unread: true }, { hidden: true }, { pinned: true }, { tag: 'work' }]),
    );
  }
  await untilIndexed(deployment, as);
  expect(await problemsIn(deployment.context)).toEqual([]);

  await deployment.admin.users.erase({ user: as });
  expect(await deployment.context.store.scan(listOrder, as)).toEqual([]);
});
