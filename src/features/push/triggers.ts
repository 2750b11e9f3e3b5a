// The only push work that runs while a message is sent, recalled or acknowledged. Jobs do the rest.

import type { ConversationRef } from '../../core/conversations/ref.js';
import type { Acknowledgement } from '../../core/hooks.js';
import type { MessageEntry } from '../../core/log/entries.js';
import type { Queue } from '../../platform/jobs/queue.js';
import type { WriteTx } from '../../platform/store/batch.js';
import { compound } from '../../platform/store/keys.js';
import type { PushContext } from './context.js';
import { pushRequestOf } from './options.js';
import { seen } from './tables.js';

/** How many recipients one fan-out job handles, and how many devices one withdrawal job does. */
export const PAGE_SIZE = 200;

/**
 * The payload of a fan-out or withdrawal job. It identifies a message by the id that `user` has for its conversation.
 */
export interface FanOutJob {
  user: string;
  conversation: string;
  seq: number;
  /** The last key of the previous page: a user's id in a fan-out, or an outcome's key in a withdrawal. */
  after?: string;
  /** The message is part of a bulk send, so its pushes yield to those of single messages. */
  isBulk?: true;
  /** The job's lane in `bulkFanOuts`, which its pushes get too. */
  bulkLane?: string;
}

export const fanOuts: Queue<FanOutJob> = { name: 'fanOut', concurrency: 32 };
/** The fan-outs that have moved to the lanes of `BulkLanes`, and the later pages of all the others. */
export const bulkFanOuts: Queue<FanOutJob> = { name: 'bulkFanOut', concurrency: 8 };
export const withdrawals: Queue<FanOutJob> = { name: 'withdrawal', concurrency: 8 };

/**
 * Adds one job for a message, however many recipients it has. It adds none if no provider is configured, or if the
 * message is not to be pushed.
 */
export function enqueueForMessage(
  { providers, jobs }: Pick<PushContext, 'jobs' | 'providers'>,
  tx: WriteTx,
  queue: Queue<FanOutJob>,
  ref: ConversationRef,
  message: MessageEntry,
  isBulk = false,
): void {
  if (providers.size === 0 || !ref.kind.notifyAs || !pushRequestOf(message).options) return;
  const { user, conversation } = ref;
  const lane = isBulk ? 'bulk' : ref.kind.prefix;
  jobs.add(tx, queue, { user, conversation, seq: message.seq, isBulk: isBulk || undefined }, { lane });
}

/**
 * Records a foreground acknowledgement, which cancels the device's pending pushes up to that seq. Unlike a cursor, the
 * row is written at once, because any node may be about to push.
 */
export function recordSeen(
  { store, providers }: Pick<PushContext, 'providers' | 'store'>,
  { ref: { user, conversation }, device, seq, isInBackground }: Acknowledgement,
): Promise<void> | undefined {
  if (providers.size === 0 || isInBackground) return undefined;
  const storeKey = seen.at(compound(user, device), conversation);
  return store.transact([storeKey], (tx, [before = 0]) => {
    if (seq > before) tx.put(storeKey, seq);
  });
}
