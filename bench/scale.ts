// Measures how Holdline's costs grow with size. Each large case alternates with a small baseline on the same broker.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '../clients/js/src/node.js';
import { type Broker, startHoldline } from './contenders/holdline.js';
import type { BenchOptions } from './options.js';
import { median, rounded } from './statistics.js';
import { numberedText } from './texts.js';

export interface ScalingBench {
  title: string;
  run(broker: Broker): Promise<Record<string, Record<string, number>>>;
}

const userIds = (count: number): string[] => Array.from({ length: count }, (_, n) => `u${n}`);

const BLOCKS = 5;
/** Longer than the store waits between checkpoints. Until the next one, scans step over the rows that were deleted. */
const SETTLE_MS = 11_000;

/**
 * Returns the median time of each case, and the ratio of the last case to the first. The cases alternate in blocks of
 * calls, so that work which continues after an answer is charged to the case that caused it.
 */
async function timeInterleaved(
  times: number,
  cases: Record<string, () => Promise<unknown>>,
): Promise<Record<string, number>> {
  const samples = Object.entries(cases).map(([name, run]) => ({ name, run, taken: [] as number[] }));
  for (let block = 0; block < BLOCKS; block++) {
    for (const { run, taken } of samples) {
      for (let i = 0; i < times / BLOCKS; i++) {
        const start = performance.now();
        await run();
        taken.push(performance.now() - start);
      }
    }
  }
  const medians = samples.map(({ name, taken }): [string, number] => [`${name}, ms`, median(taken)]);
  const ratio = (medians.at(-1)?.[1] ?? 0) / (medians[0]?.[1] ?? 0);
  return Object.fromEntries([...medians, ['ratio', ratio] as const].map(([name, value]) => [name, rounded(value)]));
}

const sendText = (client: Client, conversation: string): Promise<unknown> =>
  client.messages.send({ conversation, type: 'text', body: { text: numberedText(0) } });

export const bigGroup: ScalingBench = {
  title: 'the time to answer a send, with 20 members online',
  async run({ admin, client }) {
    const members = userIds(100_000);
    await admin.groups.create({ group: 'small', members: members.slice(0, 20) });
    await admin.groups.create({ group: 'large' });
    while (members.length > 0) await admin.groups.add({ group: 'large', members: members.splice(0, 10_000) });
    const online = await Promise.all(userIds(20).map(client));
    await Promise.all(online.map((each) => each.connect()));
    const sender = online[0] as Client;
    const send = await timeInterleaved(1000, {
      '20 members': () => sendText(sender, 'group:small'),
      '100,000 members': () => sendText(sender, 'group:large'),
    });
    await Promise.all(online.map((each) => each.close()));
    return { send };
  },
};

export const manyConversations: ScalingBench = {
  title: 'a user with many private conversations, each with a read receipt for a sent message, and an unread answer',
  async run(broker) {
    const clients = { few: await populate(broker, 'few', 200), many: await populate(broker, 'many', 20_000) };
    await sleep(SETTLE_MS);
    const both = (run: (client: Client, user: string) => Promise<unknown>): Promise<Record<string, number>> =>
      timeInterleaved(50, { '200': () => run(clients.few, 'few'), '20,000': () => run(clients.many, 'many') });
    const list = await both((client) => client.conversations.list({ limit: 50 }));
    // The user has no push address, so a test push only counts the badge.
    const badge = await both((_client, user) => broker.admin.push.test({ user }));
    const connect = await both((client) => client.close().then(() => sync(client)));
    await Promise.all([clients.few.close(), clients.many.close()]);
    return { 'reconnect, until synced': connect, 'list, with the total': list, "a push's badge": badge };
  },
};

async function populate({ admin, client }: Broker, user: string, count: number): Promise<Client> {
  const text = { type: 'text', body: { text: numberedText(0) } };
  const createConversation = async (other: string): Promise<void> => {
    const { seq } = await admin.messages.send({ as: user, conversation: `user:${other}`, ...text });
    await admin.conversations.read({ as: other, conversation: `user:${user}`, seq });
    await admin.messages.send({ as: other, conversation: `user:${user}`, ...text });
  };
  for (const others = userIds(count); others.length > 0; )
    await Promise.all(others.splice(0, 50).map(createConversation));
  const connected = await client(user);
  await sync(connected);
  return connected;
}

async function sync(client: Client): Promise<void> {
  let stop = (): void => {};
  const synced = new Promise((resolve) => {
    stop = client.on('synced', resolve);
  });
  await Promise.all([client.connect(), synced]);
  stop();
}

export async function runScalingBench(bench: ScalingBench, { isPinned }: BenchOptions): Promise<void> {
  console.log(`\n${bench.title}`);
  const broker = await startHoldline(isPinned);
  console.table(await bench.run(broker).finally(broker.stop));
}
