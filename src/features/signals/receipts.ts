import type { EventParams } from '../../../protocol/events.js';
import type { Result } from '../../../protocol/methods.js';
import { isBlocked, privacyKeys } from '../../core/accounts/privacy.js';
import type { Context } from '../../core/context.js';
import type { ConversationRef } from '../../core/conversations/ref.js';
import { userTopic } from '../../core/delivery/notices.js';
import type { SyncPoint } from '../../core/hooks.js';
import type { Head } from '../../core/log/log.js';
import { OutgoingEvent } from '../../platform/pubsub/outgoing-event.js';
import type { WriteTx } from '../../platform/store/batch.js';
import { unlessDamaged } from '../../platform/store/damage.js';
import { Table } from '../../platform/store/keys.js';
import { eachRow } from '../../platform/store/paging.js';
import type { Store } from '../../platform/store/store.js';
import { currentRounds, cursorOfRound, fileReceipt, peersSince, roundOfCursor, startRound } from './receipt-rounds.js';

type Receipt = EventParams<'receipt'>;

interface ReceiptRow {
  delivered: number;
  read: number;
  at: number;
  /** The round under which `filedReceipts` has the chat, if it does. */
  round?: number;
}

/** The receipts of fewer chats than this are cheap to repeat on each connection, so their user gets no rounds. */
export const MIN_FOR_ROUNDS = 32;

/**
 * The receipts that each user has been given, by the other party: the seqs up to which that party has received and
 * read. Both seqs only rise.
 */
export const receipts = new Table<ReceiptRow>('receipt', {
  owner: 'user',
  onErase: 'delete',
});

const NONE: ReceiptRow = { delivered: 0, read: 0, at: 0 };

/**
 * Tells the other party of a private chat, now or when they next connect, that `ref.user` has received or read up to
 * `seq`.
 */
export async function sendReceipt(
  { store, router }: Pick<Context, 'router' | 'store'>,
  { user, peer }: ConversationRef,
  kind: Receipt['kind'],
  seq: number,
): Promise<void> {
  if (peer === undefined || peer === user) return;
  const storeKey = receipts.at(peer, user);
  const hasRisen = await store.transact(
    [storeKey, currentRounds.atOwnerOf(storeKey, ''), ...privacyKeys(user, peer)],
    (tx, [known = NONE, round, privacy, relation]) => {
      // A receipt would show activity to someone from whom presence is hidden.
      if (seq <= known[kind] || isBlocked(privacy, relation)) return false;
      const row = { ...known, [kind]: seq, at: Date.now() };
      if (round !== undefined && round !== known.round) {
        fileReceipt(tx, peer, user, known.round, round);
        row.round = round;
      }
      tx.put(storeKey, row);
      return true;
    },
  );
  const params = { conversation: `user:${user}`, user, kind, seq };
  if (hasRisen) router.publish(userTopic(peer), { kind: 'signal', name: 'receipt', params });
}

/**
 * Yields a user's receipts from within the offline window, but for those that the device's cursor shows it to have had.
 * If the user has many, it sets the next cursor.
 */
export async function* recentReceipts(
  { store, config }: Pick<Context, 'config' | 'store'>,
  user: string,
  previous: SyncPoint,
  next: SyncPoint,
): AsyncGenerator<OutgoingEvent> {
  const since = await roundOfCursor(store, user, previous.receiptCursor);
  if (since === undefined) {
    const first = await store.scan(receipts, user, { limit: MIN_FOR_ROUNDS });
    if (first.length < MIN_FOR_ROUNDS) return yield* first.flatMap(({ key, value }) => eventsOf(config, key, value));
  }
  // The round starts before the rows are read, so that a receipt which they lack is filed under it.
  next.receiptCursor = cursorOfRound(store, await startRound(store, user));
  if (since === undefined) {
    for await (const { key, value } of eachRow(store, receipts, user)) yield* eventsOf(config, key, value);
    return;
  }
  for await (const peers of peersSince(store, user, since)) {
    const rows = await store.getMany(peers.map((peer) => receipts.at(user, peer)));
    yield* peers.flatMap((peer, i) => eventsOf(config, peer, rows[i] ?? NONE));
  }
}

function eventsOf({ offlineWindowMs }: Context['config'], peer: string, row: ReceiptRow): OutgoingEvent[] {
  if (Date.now() - row.at > offlineWindowMs) return [];
  return (['delivered', 'read'] as const)
    .filter((kind) => row[kind] > 0)
    .map((kind) => new OutgoingEvent('receipt', { conversation: `user:${peer}`, user: peer, kind, seq: row[kind] }));
}

/** The other party's receipts, for the conversation's item in the user's list. */
export async function summariseReceipts(
  store: Store,
  user: string,
  peer: string,
): Promise<Pick<Result<'conversations.get'>, 'receipts'>> {
  const theirs = await unlessDamaged(store.get(receipts.at(user, peer)));
  return { receipts: theirs && { delivered: Math.max(theirs.delivered, theirs.read), read: theirs.read } };
}

/** Imported history counts as delivered to both parties, and as read by both. */
export function recordImportReceipts(tx: WriteTx, { user, peer }: ConversationRef, { seq, at }: Head): void {
  if (peer === undefined) return;
  tx.put(receipts.at(user, peer), { delivered: seq, read: seq, at });
  tx.put(receipts.at(peer, user), { delivered: seq, read: seq, at });
}
