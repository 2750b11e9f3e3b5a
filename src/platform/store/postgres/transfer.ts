import { NO_BYTES } from '../../../../protocol/bytes.js';
import { StartError } from '../../../lib/start-error.js';

import { inChunks, newEpoch, type RawRow } from '../engine.js';
import type { Database } from './database.js';
import { insertRows, readRows } from './queries.js';
import { hasRunningNode } from './running-nodes.js';

export interface TransferSource {
  epoch: string;
  dump(): Promise<Iterable<RawRow>>;
}

/**
 * Copies a store into an empty database, verifies it by reading it back, and returns the number of rows. It all happens
 * in one transaction, so a failure leaves nothing behind.
 */
export function transfer(
  source: TransferSource,
  database: Database,
  progress: (phase: 'copied' | 'verified', rows: number) => void,
): Promise<number> {
  return database.inTransaction(async (client) => {
    await client.query('LOCK TABLE holdline_rows IN EXCLUSIVE MODE');
    if ((await client.query('SELECT FROM holdline_rows LIMIT 1')).rowCount) {
      throw new StartError('the database has data, or a node is running on it: migrate into an empty one');
    }
    let [copied, verified] = [0, 0];
    for (const rows of inChunks(await source.dump())) {
      await insertRows(client, rows);
      copied += rows.length;
      progress('copied', copied);
    }
    for (const rows of inChunks(await source.dump())) {
      const found = await readRows(
        client,
        rows.map(([storeKey]) => String(storeKey)),
      );
      if (
        rows.some(([storeKey, value]) => Buffer.compare(found.get(String(storeKey))?.bytes ?? NO_BYTES, value) !== 0)
      ) {
        throw new StartError('what was copied does not read back the same, so nothing was kept');
      }
      verified += rows.length;
      progress('verified', verified);
    }
    await client.query('UPDATE holdline_meta SET epoch = $1', [source.epoch]);
    return verified;
  });
}

/**
 * Gives the database a new epoch, unless a node is still renewing its lease. A node reads the epoch only at start-up,
 * so one that kept running would be cut off from those that start later.
 */
export async function startNewEpoch({ pool }: Database, leaseMs: number): Promise<string> {
  if (await hasRunningNode(pool, leaseMs)) throw new StartError('a node is running: stop them all first');
  const epoch = newEpoch();
  await pool.query('UPDATE holdline_meta SET epoch = $1', [epoch]);
  return epoch;
}
