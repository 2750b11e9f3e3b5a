import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { DeliveryChecker } from '../../src/cli/bench/delivery-checker.js';
import type { Comparison } from '../compare.js';
import { connectAll, drain, partnerOf } from '../measure.js';
import { numberedText } from '../texts.js';

const CONNECTIONS = 15_000;
// The benchmark forces no garbage collection. These waits give each runtime time to release the memory that it used for starting
// and connecting.
const SETTLE_MS = 20_000;
const JUST_CONNECTED_MS = 2000;
const IDLE_MS = 120_000;
const SENDS_AT_ONCE = 500;

export const idle: Comparison<{ kbPerConnection: number; kbAfter2s: number; mbBefore: number }> = {
  title: `resident memory of ${CONNECTIONS} idle connections that have signed in`,
  cost: 'kbPerConnection',
  async run(running) {
    const residentKb = async (): Promise<number> => (await running.server.usage()).residentBytes / 1024;
    await sleep(SETTLE_MS);
    const before = await residentKb();
    const checker = new DeliveryChecker();
    const users = await connectAll(running, CONNECTIONS, checker);
    await sleep(JUST_CONNECTED_MS);
    const connected = await residentKb();
    await sleep(IDLE_MS);
    const afterIdle = await residentKb();
    // Send a message on every connection, to prove that the server did not save memory by dropping some.
    checker.expected = CONNECTIONS;
    const answered = pLimit(SENDS_AT_ONCE).map(users, (user, n) => user.send(`user:${partnerOf(n)}`, numberedText(0)));
    await drain(checker, answered);
    await Promise.all(users.map((user) => user.close()));
    return {
      kbPerConnection: (afterIdle - before) / CONNECTIONS,
      kbAfter2s: (connected - before) / CONNECTIONS,
      mbBefore: Math.round(before / 1024),
      ...checker.faults,
    };
  },
};
