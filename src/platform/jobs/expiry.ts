import type { Platform } from '../platform.js';
import type { WriteTx } from '../store/batch.js';
import type { StoreKey } from '../store/keys.js';
import type { TableRegistry } from '../store/table-registry.js';
import type { Job, Queue } from './queue.js';

interface Expiring {
  expiresAt: number;
  /** The text of another row's key. That row is deleted together with this one. */
  dependent?: string;
}

/** A job's payload is the text of the row's key. */
export const expiryQueue: Queue<string> = { name: 'expiry', concurrency: 64 };

/** Writes a row, and schedules a job that deletes it at its `expiresAt`. */
export function putExpiring<Value extends Expiring>(
  { jobs }: Pick<Platform, 'jobs'>,
  tx: WriteTx,
  storeKey: StoreKey<Value>,
  value: NoInfer<Value>,
): void {
  tx.put(storeKey, value);
  jobs.add(tx, expiryQueue, String(storeKey), { dueAt: value.expiresAt });
}

export function deleteExpiredRow(tables: TableRegistry, { payload, finish }: Job<string>): Promise<void> {
  const storeKey = tables.parseKey<Expiring>(payload);
  return finish([storeKey], (tx, [row]) => {
    if (!row || row.expiresAt > Date.now()) return;
    tx.delete(storeKey);
    if (row.dependent) tx.delete(tables.parseKey(row.dependent));
  });
}
