import { join } from 'node:path';
import { expect, test } from 'vitest';
import { flipBitIn, openEngine } from '../../support/data-directory.js';
import { tempDir } from '../../support/deployment.js';
import { startJobs, tasks } from '../../support/jobs-contract.js';
import { openStore } from '../../support/store-contract.js';

test.for(['its own', 'another'])('a damaged job does not run, and those after it do, on %s node', async (node) => {
  const data = tempDir();
  const store = await openStore(await openEngine(data));
  const jobs = startJobs(store, 'a', async () => {});
  await jobs.close();
  await store.write((tx) => {
    for (const [dueAt, payload] of ['PAY-100', 'second', 'third'].entries()) jobs.add(tx, tasks, payload, { dueAt });
  });
  await store.close();
  flipBitIn(join(data, 'state.mdb'), 'PAY-100');
  const done = [];
  const owner = node === 'its own' ? 'a' : 'b';
  startJobs(await openStore(await openEngine(data)), owner, async ({ payload }) => done.push(payload));
  await expect.poll(() => done.toSorted()).toEqual(['second', 'third']);
});
