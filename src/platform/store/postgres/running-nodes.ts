import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { leases } from '../../cluster/tables.js';
import { readMeta, rowsTableOf } from './schema.js';

/** Whether a node is renewing its lease. If any lease is there, finding out takes a while. */
export async function hasRunningNode(pool: pg.Pool, leaseMs: number): Promise<boolean> {
  const table = rowsTableOf(await readMeta(pool));
  const readLeases = async (): Promise<string> =>
    JSON.stringify((await pool.query(`SELECT value FROM ${table} WHERE kind = $1 ORDER BY owner`, [leases.name])).rows);
  const before = await readLeases();
  if (before !== '[]') await sleep(leaseMs / 3);
  return before !== (await readLeases());
}
