import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { pino } from 'pino';
import { describe, expect, inject, onTestFinished, test, vi } from 'vitest';
import { createClusterSettings, query, startPgBouncer, startPostgres } from '../../../scripts/servers.js';
import { removeIfOrphaned, storePart } from '../../../src/features/files/parts.js';
import { files, partKey } from '../../../src/features/files/tables.js';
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

describe('the store contract behind PgBouncer in transaction mode', () => {
  storeContract(async () => {
    const pooler = await startPgBouncer(inject('cluster').postgres, 2);
    onTestFinished(() => pooler.remove());
    return () => open(pooler.url);
  });
});

test.for([
  { rows: 1, isolation: 'read committed' },
  { rows: 1, isolation: 'repeatable read' },
  { rows: 1200, isolation: 'read committed' },
])('of two changes that each need the row of the other to be absent, one wins: %o', async ({ rows, isolation }) => {
  const url = `${await newDatabase()}${encodeURIComponent(` -c default_transaction_isolation=${isolation.replace(' ', '\\ ')}`)}`;
  const stores = [await open(url), await open(url)];
  const claim = (round, side) =>
    stores[side].transact([numbers.at(`${round}`, `${1 - side}`)], (tx, [other]) => {
      if (other) return false;
      tx.put(numbers.at(`${round}`, `${side}`), 1);
      // Only one side has so many rows that it cannot lock them one by one.
      for (const n of range(1, side ? rows : 1)) tx.put(numbers.at(`filler ${side}`, `${n}`), round);
      return true;
    });
  for (const round of range(1, rows > 1 ? 20 : 150))
    expect((await Promise.all([claim(round, 0), claim(round, 1)])).toSorted()).toEqual([false, true]);
});

test('a commit is flushed even where that is not the default', async () => {
  const url = `${await newDatabase()}${encodeURIComponent(' -c synchronous_commit=off')}`;
  const store = await open(url);
  await query(
    url,
    `CREATE TABLE seen (setting text);
     CREATE FUNCTION record() RETURNS trigger LANGUAGE plpgsql
       AS 'BEGIN INSERT INTO seen VALUES (current_setting(''synchronous_commit'')); RETURN NULL; END';
     CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON holdline_rows INITIALLY DEFERRED
       FOR EACH ROW EXECUTE FUNCTION record()`,
  );
  await store.write((tx) => tx.put(numbers.at('a'), 1));
  expect(await query(url, 'SELECT * FROM seen')).toEqual([{ setting: 'on' }]);
});

test("a commit succeeds when PostgreSQL's table of locks has no room for its rows", async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.remove());
  const store = await open(postgres.url);
  await store.write((tx) => tx.put(numbers.at('a'), 1));
  const other = new pg.Client(postgres.url);
  await other.connect();
  onTestFinished(() => other.end());
  const fill = other.query('SELECT count(pg_advisory_lock(n)) FROM generate_series(1, 1000000) n');
  await expect(fill).rejects.toThrow('out of shared memory');
  await other.query('SELECT count(pg_advisory_unlock(n)) FROM generate_series(1, 200) n');
  const storeKeys = range(1, 900).map((n) => numbers.at('b', `${n}`));
  await store.write((tx) => storeKeys.map((storeKey) => tx.put(storeKey, 1)));
  expect(await store.scan(numbers, 'b')).toHaveLength(900);
});

test('a change that conflicts runs again, in its order, and the rest of its statement commits at once', async () => {
  const url = await newDatabase();
  const [engine, other] = [await PostgresEngine.open(url, pino({ level: 'error' })), await open(url)];
  const store = openStore(engine);
  const commit = engine.commit.bind(engine);
  vi.spyOn(engine, 'commit').mockImplementationOnce(async (proposals) => {
    await other.write((tx) => tx.put(numbers.at('a'), 10));
    return commit(proposals);
  });
  const [runs, answers] = [[], []];
  const increment = async (owner) => {
    const answer = await store.transact([numbers.at(owner)], (tx, [n = 0]) => {
      runs.push(owner);
      tx.put(numbers.at(owner), n + 1);
      return `${owner}${n + 1}`;
    });
    answers.push(answer);
  };
  await Promise.all(['a', 'b', 'a'].map(increment));
  expect([runs.join(''), answers]).toEqual(['abaaa', ['b1', 'a11', 'a12']]);
});

test('a statement that is slow holds up no change to other rows, and one that overtakes it keeps the order', async () => {
  const engine = await PostgresEngine.open(await newDatabase(), pino({ level: 'error' }));
  const store = openStore(engine);
  const commit = engine.commit.bind(engine);
  let release;
  const spy = vi.spyOn(engine, 'commit').mockImplementationOnce(async (proposals) => {
    await new Promise((resolve) => {
      release = resolve;
    });
    return commit(proposals);
  });
  const append = (text) =>
    store.transact([numbers.at('a')], (tx, [list = []]) => tx.put(numbers.at('a'), [...list, text]));
  const first = append('first');
  await expect.poll(() => release).toBeDefined();
  const second = append('second');
  await expect.poll(() => spy.mock.settledResults[1]?.value).toEqual([[`${numbers.at('a')}`]]);
  await store.write((tx) => tx.put(numbers.at('b'), 1));
  release();
  await Promise.all([first, second]);
  expect(await store.get(numbers.at('a'))).toEqual(['first', 'second']);
});

test.for([3, 700])('stores that start together and change the same %i owners lose no change', async (owners) => {
  const url = await newDatabase();
  const stores = await Promise.all(range(1, 3).map(() => open(url)));
  expect(new Set(stores.map(({ epoch }) => epoch)).size).toBe(1);
  const increment = (store, storeKey) => store.transact([storeKey], (tx, [n = 0]) => tx.put(storeKey, n + 1));
  const storeKeys = range(1, owners).map((n) => numbers.at(`${n}`));
  // The second store takes the keys in reverse order, and the third takes only a few.
  const shares = [storeKeys, storeKeys.toReversed(), storeKeys.slice(0, 3)];
  const work = async (store, i) => {
    for (const _ of range(1, 20)) await Promise.all(shares[i].map((storeKey) => increment(store, storeKey)));
  };
  await Promise.all(stores.map(work));
  expect(await stores[0].getMany(storeKeys)).toEqual(storeKeys.map((_, i) => (i < 3 ? 60 : 40)));
});

test("a paused node cannot commit a file's part after another has removed its blob as an orphan", async () => {
  const url = await newDatabase();
  const [engine, other] = [await PostgresEngine.open(url, pino({ level: 'error' })), await open(url)];
  const file = { id: 'f', receivedBytes: 0, partBytes: 1 };
  await other.write((tx) => tx.put(files.at('f'), file));
  const blobs = new Set();
  const storage = { write: async (name) => blobs.add(name), remove: async (name) => blobs.delete(name) };
  const context = { config: { files: { timeoutMs: 1000 } }, files: { blobs: () => storage }, jobs: { add: vi.fn() } };
  const commit = engine.commit.bind(engine);
  vi.spyOn(engine, 'commit')
    .mockImplementationOnce(commit)
    .mockImplementationOnce(async (proposals) => {
      const [, , payload, { dueAt }] = context.jobs.add.mock.calls[0];
      vi.setSystemTime(dueAt);
      await removeIfOrphaned({ ...context, store: other }, { payload });
      return commit(proposals);
    });
  onTestFinished(() => vi.useRealTimers());
  const storing = storePart({ ...context, store: openStore(engine) }, file, new Uint8Array(1));
  await expect(storing).rejects.toMatchObject({ code: 'unavailable' });
  expect([blobs.size, await other.get(partKey('f', 0))]).toEqual([0, undefined]);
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
