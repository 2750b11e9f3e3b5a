// Measures the disk that a message takes, with the long ids and random keys that many apps use.
import { randomBytes, randomUUID } from 'node:crypto';
import { readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { startHoldline } from './contenders/holdline.js';
import type { BenchOptions } from './options.js';
import { makeScratchDirectory } from './server-process.js';

const MESSAGES = 100_000;
const MESSAGES_PER_CONVERSATION = [100, 1000];
/** In base64 this is a text of 100 bytes, which no compression could shrink much. */
const RANDOM_BYTES = 75;

/** The total size of the files in a directory whose names match. */
export const bytesOfFiles = (directory: string, pattern: RegExp): number =>
  readdirSync(directory)
    .filter((name) => pattern.test(name))
    .reduce((sum, name) => sum + (statSync(join(directory, name), { throwIfNoEntry: false })?.size ?? 0), 0);

export async function benchDisk({ isPinned }: BenchOptions): Promise<void> {
  console.log(`\ndisk for ${MESSAGES} private messages of 100 bytes, with UUIDs as user ids and keys`);
  const rows: Record<string, object> = {};
  for (const each of MESSAGES_PER_CONVERSATION)
    rows[`${each} in each conversation`] = { bytesPerMessage: Math.round((await fill(each, isPinned)) / MESSAGES) };
  console.table(rows);
}

/** Has pairs of users take turns in all the conversations at once, and returns the size of the store afterwards. */
async function fill(each: number, isPinned: boolean): Promise<number> {
  const data = makeScratchDirectory();
  try {
    const broker = await startHoldline(isPinned, { data });
    const chat = async (): Promise<void> => {
      const users = [randomUUID(), randomUUID()];
      const clients = await Promise.all(users.map(broker.client));
      for (const client of clients) await client.connect();
      for (let n = 0; n < each; n++) {
        const body = { text: randomBytes(RANDOM_BYTES).toString('base64') };
        const conversation = `user:${users[1 - (n % 2)]}`;
        await clients[n % 2]?.messages.send({ conversation, type: 'text', body, key: randomUUID() });
      }
      for (const client of clients) await client.close();
    };
    await Promise.all(Array.from({ length: MESSAGES / each }, chat)).finally(broker.stop);
    return bytesOfFiles(data, /^(state|journal)/);
  } finally {
    rmSync(data, { recursive: true });
  }
}
