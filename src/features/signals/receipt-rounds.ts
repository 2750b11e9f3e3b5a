// Lets a device that reconnects skip the receipts that it has had. Devices do not acknowledge receipts, so a user's
// receipts are filed under numbered rounds, and a device presents the round that was current at its last `synced`.
// A connect starts a new round, so a busy chat is filed once for each connect and not once for each receipt.

import type { WriteTx } from '../../platform/store/batch.js';
import { compound, type StoreKey, sortableNumber, Table } from '../../platform/store/keys.js';
import { scanInChunks } from '../../platform/store/paging.js';
import type { Store } from '../../platform/store/store.js';

/** Each user's current round. Only a user who has receipts in many chats has this row. */
export const currentRounds = new Table<number>('receiptRound', {
  owner: 'user',
  onErase: { keep: 'The row is only a counter, which must not give a number twice.' },
});
/** The other party of each chat, under the last round in which they gave a receipt. Keyed by user, then by both. */
export const filedReceipts = new Table<string>('receiptChange', { owner: 'user', onErase: 'delete' });

const filingKey = (user: string, round: number, peer: string): StoreKey<string> =>
  filedReceipts.at(user, compound(sortableNumber(round), peer));

/** Moves the receipts that `peer` has given `user` to another round. */
export function fileReceipt(tx: WriteTx, user: string, peer: string, from: number | undefined, to: number): void {
  if (from !== undefined) tx.delete(filingKey(user, from, peer));
  tx.put(filingKey(user, to, peer), peer);
}

/** Starts a new round unless the current one is empty, and returns the round that later receipts are filed under. */
export async function startRound(store: Store, user: string): Promise<number> {
  const storeKey = currentRounds.at(user);
  const current = await store.get(storeKey);
  if (current !== undefined) {
    const filed = await store.scan(filedReceipts, user, { after: sortableNumber(current), limit: 1 });
    if (filed.length === 0) return current;
  }
  return store.transact([storeKey], (tx, [round = 0]) => {
    tx.put(storeKey, round + 1);
    return round + 1;
  });
}

/** Yields, in chunks, the users who have given `user` a receipt in this round or a later one. */
export async function* peersSince(store: Store, user: string, round: number): AsyncGenerator<string[]> {
  for await (const rows of scanInChunks(store, filedReceipts, user, { after: sortableNumber(round) })) {
    yield rows.map(({ value }) => value);
  }
}

/** The cursor names the epoch, because a restored store gives its rounds again. */
export const cursorOfRound = (store: Store, round: number): string => `${store.epoch}:${round}`;

/** Returns `undefined` for a cursor that is malformed or of another epoch, and for one that the user was never given. */
export async function roundOfCursor(
  store: Store,
  user: string,
  cursor: string | undefined,
): Promise<number | undefined> {
  const round = Number(cursor?.split(':').at(-1));
  if (!Number.isInteger(round) || round < 1 || cursor !== cursorOfRound(store, round)) return undefined;
  return round <= ((await store.get(currentRounds.at(user))) ?? 0) ? round : undefined;
}
