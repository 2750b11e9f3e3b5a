// Steady private chat with short retention, to show that the files and the memory level off.

import { setTimeout as sleep } from 'node:timers/promises';
import { DeliveryChecker } from '../src/cli/bench/delivery-checker.js';
import type { User } from './contender.js';
import { asRunningServer, startHoldline } from './contenders/holdline.js';
import { bytesOfFiles } from './disk.js';
import { connectAll, drain, partnerOf } from './measure.js';
import type { BenchOptions } from './options.js';
import { checkFaults, median, rounded } from './statistics.js';
import { numberedText } from './texts.js';

const USERS = 200;
const MESSAGES_PER_SECOND = 1000;
const RETENTION_MS = 15_000;
const SAMPLES = 8;
const MB = 1024 * 1024;

/** Runs the soak test and prints a row for each sample. A sample lasts twice `seconds`. */
export async function benchSoak({ seconds, isPinned }: BenchOptions): Promise<void> {
  console.log(
    `\n${MESSAGES_PER_SECOND} private messages a second among ${USERS} users, kept for ${RETENTION_MS / 1000} s`,
  );
  const broker = await startHoldline(isPinned, {
    offlineWindowMs: RETENTION_MS,
    retention: { privateMs: RETENTION_MS, sweepMs: 2000 },
  });
  const checker = new DeliveryChecker();
  const users = await connectAll(asRunningServer(broker), USERS, checker);
  try {
    const rows: object[] = [];
    const startedAt = performance.now();
    for (let [sample, sent] = [1, 0]; sample <= SAMPLES; sample++) {
      const answers: Promise<number>[] = [];
      for (; sent < sample * 2 * seconds * MESSAGES_PER_SECOND; sent++) {
        const dueAt = startedAt + (1000 * sent) / MESSAGES_PER_SECOND;
        if (dueAt > performance.now()) await sleep(dueAt - performance.now());
        const [n, number] = [sent % USERS, Math.floor(sent / USERS)];
        const answer = (users[n] as User).send(`user:${partnerOf(n)}`, numberedText(number));
        answers.push(answer.then(() => performance.now() - dueAt));
        checker.expected++;
      }
      const times = (await Promise.all(answers)).sort((a, b) => a - b);
      const sizeOf = (pattern: RegExp): number => rounded(bytesOfFiles(broker.data, pattern) / MB);
      rows.push({
        messages: sent,
        'state, MB': sizeOf(/^state\.mdb$/),
        'journal, MB': sizeOf(/^journal-/),
        'memory, MB': Math.round((await broker.server.usage()).anonymousBytes / MB),
        'answer, ms': rounded(median(times)),
        '99%, ms': rounded(times[Math.floor(times.length * 0.99)] as number),
      });
    }
    await drain(checker, Promise.resolve());
    checkFaults([checker.faults]);
    console.table(rows);
  } finally {
    await Promise.all(users.map((user) => user.close()));
    await broker.stop();
  }
}
