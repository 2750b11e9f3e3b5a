import { randomBytes, randomUUID } from 'node:crypto';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { STATE_FILE } from '../../src/platform/store/lmdb/state-file.js';
import { deploy } from '../support/deployment.js';
import { range } from '../support/helpers.js';

test('a 100-byte message between users with UUIDs, under a random key, takes at most 300 bytes of disk', async () => {
  const deployment = await deploy({ limits: { sendsPerSecond: 0 } });
  const users = [randomUUID(), randomUUID()];
  const devices = await Promise.all(users.map((user) => deployment.online(user, { device: randomUUID() })));
  const send = (n) =>
    devices[n % 2].say(`user:${users[1 - (n % 2)]}`, randomBytes(75).toString('base64'), { key: randomUUID() });
  for (const _ of range(1, 10)) await Promise.all(range(1, 500).map(send));
  await deployment.stop();
  expect(statSync(join(deployment.data, STATE_FILE)).size / 5000).toBeLessThanOrEqual(300);
});
