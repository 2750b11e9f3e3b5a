import { adjustmentsThrough } from '../../core/conversations/unread-adjustments.js';
import { dedupKeys, isKeyInUse } from '../../core/log/deduplication.js';
import type { Log } from '../../core/log/log.js';
import { isClaimLive, SEND_CLAIM_OWNER, sendClaims } from '../../core/messages/send-claims.js';
import type { Table } from '../../platform/store/keys.js';
import { scanInChunks } from '../../platform/store/paging.js';
import { type Store, skipDamage } from '../../platform/store/store.js';
import type { RetentionContext } from './settings.js';

/**
 * Deletes a log's expired deduplication keys, the features' expired rows, and the unread adjustments of trimmed
 * entries. Yields after each chunk.
 */
export async function* clearExpiredRows(
  context: Pick<RetentionContext, 'config' | 'hooks' | 'store'>,
  log: Log,
): AsyncGenerator<void> {
  const { store, config } = context;
  yield* clearUnused(store, dedupKeys, log.id, (used) => isKeyInUse(config, used));
  for (const hook of context.hooks.onSweep) yield* hook.clearExpired(log);

  const through = (await store.get(log.head))?.trimmed?.seq;
  if (through === undefined) return;
  for await (const storeKeys of adjustmentsThrough(store, log, through)) {
    if (storeKeys.length > 0) {
      await store.write((tx) => {
        for (const storeKey of storeKeys) tx.delete(storeKey);
      });
    }
    yield;
  }
}

/** Deletes the expired claims of sends. Yields after each chunk. */
export function clearExpiredClaims({
  config,
  store,
}: Pick<RetentionContext, 'config' | 'store'>): AsyncGenerator<void> {
  return clearUnused(store, sendClaims, SEND_CLAIM_OWNER, (claim) => isClaimLive(config, claim));
}

async function* clearUnused<Value>(
  store: Store,
  table: Table<Value>,
  owner: string,
  isInUse: (value: Value | undefined) => boolean,
): AsyncGenerator<void> {
  for await (const rows of scanInChunks(store, table, owner, { onDamage: skipDamage })) {
    const storeKeys = rows.filter(({ value }) => !isInUse(value)).map(({ key }) => table.at(owner, key));
    // An expired key can be used again at any moment, so the transaction checks each one again.
    if (storeKeys.length > 0) {
      await store.transact(storeKeys, (tx, values) => {
        for (const [i, storeKey] of storeKeys.entries())
          if (!isInUse(values[i] as Value | undefined)) tx.delete(storeKey);
      });
    }
    yield;
  }
}
