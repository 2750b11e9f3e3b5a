import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { describe, expect, inject, test } from 'vitest';
import { createClusterSettings, query } from '../../../scripts/servers.js';
import { leases } from '../../../src/platform/cluster/tables.js';
import { Table } from '../../../src/platform/store/keys.js';
import { Database } from '../../../src/platform/store/postgres/database.js';
import { PostgresEngine } from '../../../src/platform/store/postgres/engine.js';
import { MIGRATIONS } from '../../../src/platform/store/postgres/schema.js';
import { range } from '../../support/helpers.js';
import { jobsContract, startJobs, tasks } from '../../support/jobs-contract.js';
import { openStore, storeContract } from '../../support/store-contract.js';

const numbers = new Table('numbers');
const newDatabase = async () => (await createClusterSettings(inject('cluster'))).postgres;
const open = async (url) => openStore(await PostgresEngine.open(url, pino({ level: 'error' })));

describe('the store contract', () => {
  const prepare = async () => {
    const url = await newDatabase();
    return () => open(url);
  };
  storeContract(prepare);
  jobsContract(prepare);
});

test.for([3, 700])('stores that start together and change the same %i owners lose no change', async (owners) => {
  const url = await newDatabase();
  const stores = await Promise.all(range(1, 3).map(() => open(url)));
  expect(new Set(stores.map(({ epoch }) => epoch)).size).toBe(1);
  const increment = (store, storeKey) => store.transact([storeKey], (tx, [n = 0]) => tx.put(storeKey, n + 1));
  const storeKeys = range(1, owners).map((n) => numbers.at(`${n}`));
  // The second store takes the keys in reverse order. The third takes so few that it locks each owner separately.
  const shares = [storeKeys, storeKeys.toReversed(), storeKeys.slice(0, 3)];
  const work = async (store, i) => {
    for (const _ of range(1, 20)) await Promise.all(shares[i].map((storeKey) => increment(store, storeKey)));
  };
  await Promise.all(stores.map(work));
  expect(await stores[0].getMany(storeKeys)).toEqual(storeKeys.map((_, i) => (i < 3 ? 60 : 40)));
});

test('a newer format is refused', async () => {
  const url = await newDatabase();
  await open(url);
  await query(url, 'UPDATE holdline_meta SET format = format + 1');
  await expect(open(url)).rejects.toThrow('upgrade Holdline');
});

test('nodes that start together migrate the schema once, and an older release then refuses it', async () => {
  const url = await newDatabase();
  await (await open(url)).write((tx) => tx.put(numbers.at('a'), 1));
  const steps = [...MIGRATIONS, 'ALTER TABLE holdline_rows ADD COLUMN added integer DEFAULT 7'];
  const databases = await Promise.all(range(1, 3).map(() => Database.open(url, pino({ level: 'error' }), { steps })));
  await Promise.all(databases.map(({ pool }) => pool.end()));
  expect(await query(url, 'SELECT owner, added FROM holdline_rows')).toEqual([{ owner: 'a', added: 7 }]);
  await expect(open(url)).rejects.toThrow('upgrade Holdline');
});

test("a node's jobs stay its own while it has a lease, and then the others share them and do each once", async () => {
  const url = await newDatabase();
  const store = await open(url);
  const stalled = startJobs(store, 'stalled', () => {}, { holdsLease: false });
  await store.write((tx) => {
    for (const node of ['stalled', 'a', 'b']) tx.put(leases.at(node), {});
    for (const n of range(1, 1200)) stalled.add(tx, tasks, n);
  });
  const done = [];
  for (const owner of ['a', 'b']) startJobs(await open(url), owner, async ({ payload }) => done.push(payload));
  await sleep(300);
  expect(done).toEqual([]);
  await store.write((tx) => tx.delete(leases.at('stalled')));
  await expect.poll(() => done.toSorted((a, b) => a - b)).toEqual(range(1, 1200));
});
