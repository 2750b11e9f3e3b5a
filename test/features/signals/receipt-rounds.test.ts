import { expect, test } from 'vitest';
import { filedReceipts } from '../../../src/features/signals/receipt-rounds.js';
import { MIN_FOR_ROUNDS, recentReceipts } from '../../../src/features/signals/receipts.js';
import { deploy } from '../../support/deployment.js';
import { pluck, range } from '../../support/helpers.js';
import { rowsReadBy } from '../../support/rows-read.js';
import { clientOf, memoryStorage, nextEvent, record } from '../../support/sdk.js';

/** Sends a message from `user` to `peer`, who reads it. */
async function giveReceipt(deployment, user, peer) {
  const { seq } = await deployment.say(user, `user:${peer}`, 'hi');
  await deployment.admin.conversations.read({ as: peer, conversation: `user:${user}`, seq });
}

const populate = (deployment, user, count) =>
  Promise.all(range(1, count).map((n) => giveReceipt(deployment, user, `u${n}`)));

/** Connects a device of Alice's, and returns who its receipts are from, with its next cursor. */
async function sync(deployment, receiptCursor) {
  const device = await deployment.login('alice', { receiptCursor });
  const synced = await device.next('synced');
  const from = pluck(await device.drain('receipt'), 'user');
  await device.close();
  return { from, cursor: synced.receiptCursor };
}

test('a device with a cursor gets the receipts given since, and one without a valid cursor gets them all', async () => {
  const deployment = await deploy();
  await populate(deployment, 'alice', MIN_FOR_ROUNDS - 1);
  expect((await sync(deployment)).cursor).toBeUndefined();
  await giveReceipt(deployment, 'alice', 'last');
  const first = await sync(deployment);
  expect(first.from).toHaveLength(MIN_FOR_ROUNDS);
  expect(await sync(deployment, first.cursor)).toEqual({ from: [], cursor: first.cursor });

  for (const peer of ['u1', 'u1', 'u2']) await giveReceipt(deployment, 'alice', peer);
  await deployment.restart();
  const second = await sync(deployment, first.cursor);
  expect(second.from).toEqual(['u1', 'u2']);
  await giveReceipt(deployment, 'alice', 'u1');
  expect((await sync(deployment, second.cursor)).from).toEqual(['u1']);
  // A device that lost its connection before `synced` still has the older cursor.
  expect((await sync(deployment, first.cursor)).from).toEqual(['u2', 'u1']);
  expect(await deployment.context.store.scan(filedReceipts, 'alice')).toHaveLength(2);

  for (const cursor of [undefined, '', 'nonsense', 'other-epoch:1', `${first.cursor}00`]) {
    expect((await sync(deployment, cursor)).from).toHaveLength(MIN_FOR_ROUNDS);
  }
});

test('the receipts of a reconnect cost no more rows for a user with five times the chats', async () => {
  const deployment = await deploy({}, 1);
  const { context } = deployment;
  const backlog = async (user, previous) => {
    const [events, next] = [[], {}];
    for await (const event of recentReceipts(context, user, previous, next)) events.push(event);
    return { events, next };
  };
  const costs = [];
  for (const [user, count] of Object.entries({ few: 40, many: 200 })) {
    await populate(deployment, user, count);
    const { next } = await backlog(user, {});
    await giveReceipt(deployment, user, 'u1');
    costs.push(await rowsReadBy(context, async () => expect((await backlog(user, next)).events).toHaveLength(1)));
  }
  expect(costs[1]).toBeLessThan(costs[0] * 2);
});

test('an SDK client that connects again gets only new receipts, unless its storage has been cleared', async () => {
  const deployment = await deploy();
  await populate(deployment, 'alice', MIN_FOR_ROUNDS);
  const storage = memoryStorage();
  const alice = clientOf(deployment.broker.wsUrl, 'alice', { storage });
  const receipts = record(alice, 'receipt');
  const session = async () => {
    await Promise.all([nextEvent(alice, 'synced'), alice.connect()]);
    await alice.close();
    return pluck(receipts.splice(0), 'user');
  };
  expect(await session()).toHaveLength(MIN_FOR_ROUNDS);
  await giveReceipt(deployment, 'alice', 'u1');
  expect(await session()).toEqual(['u1']);
  storage.items.clear();
  expect(await session()).toHaveLength(MIN_FOR_ROUNDS);
});
