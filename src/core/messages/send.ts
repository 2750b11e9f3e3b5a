import { HoldlineError } from '../../../protocol/errors.js';
import type { Params, Result } from '../../../protocol/methods.js';
import type { Caller } from '../caller.js';
import type { Context } from '../context.js';
import { type NewConversationQuota, NO_QUOTA, newConversationQuota } from '../conversations/direct.js';
import { lastSent } from '../conversations/tables.js';
import { adjustForSend } from '../conversations/unread-adjustments.js';
import { publishEntry } from '../delivery/notices.js';

import { answerRetry, dedupKeyOf, isKeyInUse } from '../log/deduplication.js';
import { type MessageEntry, toSendResult } from '../log/entries.js';
import { pointOf } from '../log/log.js';
import { blockersOf, blockKeys } from './blocking.js';
import { compose } from './compose.js';
import type { Send } from './message-write.js';
import { appendMessage, authorize, checkContent, hookReads, readRules, recheckContent, ruleKeys } from './pipeline.js';
import type { PendingClaim } from './send-claims.js';

/**
 * Handles `messages.send`. Unless a review makes the send wait, nothing is awaited before the store has it, so sends
 * that are pipelined on one connection keep their order. `heldAt` is for a send that has waited already.
 */
export function send(
  context: Context,
  params: Params<'messages.send'>,
  caller: Caller,
  requestKey?: string,
  claim?: PendingClaim,
  heldAt?: number,
): Promise<Result<'messages.send'>> {
  const { kinds, sendOrder, config } = context;
  const { user, session } = caller;
  const followed = session?.followedRef(params.conversation);
  const ref = followed ?? kinds.ref(user, params.conversation);
  ref.checkSendable();
  const entry = compose(context, ref, params, user, session?.device);
  if (caller.override) entry.ignoresBlocks = true;
  const write: Send = {
    action: 'send',
    caller,
    ref,
    entry,
    key: entry.key ?? requestKey,
    startedAt: performance.now(),
    heldAt,
  };
  const reviewing = checkContent(context, write, () => checkWorthReviewing(context, write));
  const earlierSends = sendOrder.turnOf(user);
  if (earlierSends) write.heldAt ??= entry.at;
  const ready = reviewing && Promise.all([reviewing, earlierSends]).then(() => recheckContent(context, write));
  return sendOrder.inOrder(user, ready, () => {
    const relay = kinds.relayOf(ref);
    if (relay) return relay.send(write, params.priority);
    if (entry.delivery === 'transient') return sendEphemeral(context, write);
    // A conversation that the session follows has begun, so the send need not read the quota.
    const quota = followed ? NO_QUOTA : newConversationQuota(config, caller, ref);
    return commit(context, write, quota, params.afterKey, claim).then((firstSeq) =>
      firstSeq === undefined ? publish(context, write) : answerRetry(context, ref.log, firstSeq, entry),
    );
  });
}

/** Throws for a retry, and for a send that the rules refuse, so that the app server is not asked about either. */
async function checkWorthReviewing(
  { store, config, kinds }: Pick<Context, 'config' | 'kinds' | 'store'>,
  write: Send,
): Promise<MessageEntry> {
  const { caller, ref, key } = write;
  const [rules, [used]] = await Promise.all([
    readRules(store, write),
    store.getMany([dedupKeyOf(ref.log, ref.user, key)]),
  ]);
  const relay = kinds.relayOf(ref);
  // A retry is answered from its key, so the sender gets this error only if the key expires before the send's turn.
  if (isKeyInUse(config, used) || (key !== undefined && relay?.hasKey(ref, key))) {
    throw new HoldlineError('unavailable', 'its key was about to be forgotten; send it again');
  }
  authorize(config, write, rules);
  relay?.checkJoined(caller, ref);
  return write.entry;
}

/** Stores a message. If the send is a retry, it stores nothing and resolves with the seq of the first send. */
function commit(
  context: Pick<Context, 'config' | 'hooks' | 'listIndex' | 'outbox' | 'store'>,
  write: Send,
  quota: NewConversationQuota,
  afterKey: string | undefined,
  claim: PendingClaim | undefined,
): Promise<number | undefined> {
  const { store, config, outbox } = context;
  const { ref, entry } = write;
  const { user, conversation, log } = ref;
  const ownKey = dedupKeyOf(log, user, write.key);
  const stream = outbox.streamKey(log.id);
  return store.transact(
    [
      ruleKeys(write),
      blockKeys(write),
      ownKey,
      dedupKeyOf(log, user, afterKey),
      claim?.reads,
      stream,
      quota.keys,
      hookReads(context, write),
    ],
    (tx, [rules, blocks, used, predecessor, claimRows]) => {
      claim?.check(claimRows, isKeyInUse(config, used));
      if (isKeyInUse(config, used)) return used[1];
      // The rules come before `afterKey`, so that sends behind a refused one get their own final answer at once.
      authorize(config, write, rules);
      const [head, , , accessRows] = rules;
      if (!head) quota.charge(tx);
      if (afterKey !== undefined && !predecessor) {
        throw new HoldlineError('out_of_order', 'afterKey: no send with that key is stored; resend that one first');
      }
      entry.version = ref.version(accessRows);
      if (blocks) entry.blockedBy = blockersOf(write, blocks);
      appendMessage(context, tx, write, head, adjustForSend(tx, ref, entry, (head?.seq ?? 0) + 1));
      claim?.put(tx, entry);
      if (ownKey) tx.put(ownKey, [entry.at, entry.seq]);
      if (entry.device !== undefined && !entry.delivery) tx.put(lastSent.at(user, conversation), pointOf(entry));
      if (stream) outbox.emit(tx, log.id, [{ type: 'message.sent', about: { user, conversation, seq: entry.seq } }]);
      return undefined;
    },
    write.caller.session?.id,
  );
}

async function sendEphemeral(
  context: Pick<Context, 'config' | 'counters' | 'router' | 'store'>,
  write: Send,
): Promise<Result<'messages.send'>> {
  const keys = blockKeys(write);
  const [rules, blocks] = await Promise.all([readRules(context.store, write), keys && context.store.getMany(keys)]);
  authorize(context.config, write, rules);
  const [, , , accessRows] = rules;
  write.entry.version = write.ref.version(accessRows);
  if (blocks) write.entry.blockedBy = blockersOf(write, blocks);
  return publish(context, write);
}

function publish(
  { router, counters }: Pick<Context, 'counters' | 'router'>,
  { ref, entry, startedAt }: Send,
): Result<'messages.send'> {
  publishEntry(router, ref, entry);
  counters.messagesSent++;
  counters.recordSendLatency(startedAt);
  return toSendResult(entry);
}
