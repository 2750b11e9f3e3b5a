import { expect, test } from 'vitest';
import { Journal } from '../../src/platform/store/lmdb/journal.js';
import { StateFile } from '../../src/platform/store/lmdb/state-file.js';
import { callHttp, spyOn } from '../support/api.js';
import { deploy } from '../support/deployment.js';

const readiness = async ({ url }) => (await fetch(`${url}/readyz`)).json();
const notReady = (cause) => ({ status: 503, detail: expect.stringContaining(cause) });

test('a broker whose commits fail is not ready, and recovers without any request', async () => {
  const { broker } = await deploy({ logLevel: 'silent' });
  const append = spyOn(Journal.prototype, 'append').mockRejectedValue(new Error('EIO'));
  expect((await callHttp(broker, 'groups.create', { group: 'team' })).json.code).toBe('unavailable');
  expect(await readiness(broker)).toMatchObject(notReady('commits are failing'));
  expect((await fetch(`${broker.url}/healthz`)).status).toBe(200);
  append.mockRestore();
  await expect.poll(() => readiness(broker)).toEqual({ status: 'ok' });
});

test('a broker is not ready from a failed checkpoint until one succeeds', async () => {
  const { broker } = await deploy({ logLevel: 'silent' });
  const write = spyOn(StateFile.prototype, 'write').mockRejectedValue(new Error('EIO'));
  // An erasure ends with a checkpoint.
  const erase = () => callHttp(broker, 'users.erase', { user: 'nobody' });
  const first = erase();
  await expect.poll(() => readiness(broker)).toMatchObject(notReady('checkpoints are failing'));
  write.mockRestore();
  await Promise.all([first, erase()]);
  await expect.poll(() => readiness(broker)).toEqual({ status: 'ok' });
});
