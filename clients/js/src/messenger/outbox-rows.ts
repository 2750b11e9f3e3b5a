// The edits to the stored outbox that more than one part of the messenger makes.
import { staleSeqError } from '../call-queue.js';
import type { Row } from './database.js';
import {
  byQueuedAt,
  fileKey,
  isSend,
  OUTBOX,
  type Outgoing,
  outgoingKey,
  type Queued,
  queuedKeyOf,
} from './records.js';
import type { WriteTx } from './writer.js';

/** Reads the outbox, oldest first. */
export async function readOutbox(tx: WriteTx): Promise<Row<Queued>[]> {
  return (await tx.scan<Queued>(OUTBOX)).sort(([, a], [, b]) => byQueuedAt(a, b));
}

/** Deletes a row of the outbox, and the content of its file. */
export function removeQueued(tx: WriteTx, queued: Queued): void {
  tx.put(outgoingKey(queued), undefined);
  if (isSend(queued) && queued.upload) tx.put(fileKey(queued.params.key), undefined);
}

/** Fails a reply from before a restore, and drops its `replyTo`, which may now be the seq of another message. */
export function failStaleReply(tx: WriteTx, outgoing: Outgoing): void {
  const params = { ...outgoing.params, replyTo: undefined };
  tx.put(outgoingKey(outgoing), { ...outgoing, params, failure: staleSeqError().toJSON() });
}

/** Moves a failed send or change to the end of the outbox, with the same key, so that it is tried again. */
export async function retry(tx: WriteTx, key: string, now: number): Promise<void> {
  for (const [rowKey, queued] of await readOutbox(tx)) {
    if (queuedKeyOf(queued) !== key || !queued.failure) continue;
    const requeued = { ...queued, queuedAt: now, leftAt: undefined, failure: undefined };
    tx.put(rowKey, undefined);
    tx.put(outgoingKey(requeued), requeued);
  }
}

/** Deletes a send or change that has failed or has not been transmitted yet. Returns whether there was one. */
export async function discard(tx: WriteTx, key: string): Promise<boolean> {
  const rows = await readOutbox(tx);
  const found = rows.find(([, queued]) => queuedKeyOf(queued) === key && (queued.failure || !queued.leftAt));
  if (found) removeQueued(tx, found[1]);
  return found !== undefined;
}
