import { pino } from 'pino';
import { describe, expect, inject, test } from 'vitest';
import { backendsIn, query } from '../../scripts/backends.js';
import { Table } from '../../src/store/cells.js';
import { PostgresEngine } from '../../src/store/postgres/engine.js';
import { range } from '../support/shapes.js';
import { storeContract, storeOver } from '../support/store-contract.js';

const numbers = new Table('numbers');
const newDatabase = async () => (await backendsIn(inject('cluster'))).postgres;
const open = async (url) => storeOver(await PostgresEngine.open(url, pino({ level: 'error' })));

describe('the store contract', () => {
  storeContract(async () => {
    const url = await newDatabase();
    return () => open(url);
  });
});

test.for([3, 700])('stores that start together and change the same %i owners lose no change', async (owners) => {
  const url = await newDatabase();
  const stores = await Promise.all(range(1, 3).map(() => open(url)));
  expect(new Set(stores.map(({ epoch }) => epoch)).size).toBe(1);
  const increment = (store, cell) => store.transact([cell], (draft, [n = 0]) => draft.put(cell, n + 1));
  const cells = range(1, owners).map((n) => numbers.at(`${n}`));
  // The second store takes them in the other order, and the third only a few, under locks of their own.
  const shares = [cells, cells.toReversed(), cells.slice(0, 3)];
  const work = async (store, i) => {
    for (const _ of range(1, 20)) await Promise.all(shares[i].map((cell) => increment(store, cell)));
  };
  await Promise.all(stores.map(work));
  expect(await stores[0].getMany(cells)).toEqual(cells.map((_, i) => (i < 3 ? 60 : 40)));
});

test('a newer format is refused', async () => {
  const url = await newDatabase();
  await open(url);
  await query(url, 'UPDATE holdline_meta SET format = format + 1');
  await expect(open(url)).rejects.toThrow('upgrade Holdline');
});
