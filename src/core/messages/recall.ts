import { HoldlineError, invalidField } from '../../../protocol/errors.js';
import { deleteRows } from '../../platform/store/paging.js';
import { purgeJournalSoon } from '../../platform/store/purge.js';
import { type Caller, MODERATOR } from '../caller.js';
import type { Context } from '../context.js';
import type { ConversationRef } from '../conversations/ref.js';
import { adjustForRecall } from '../conversations/unread-adjustments.js';
import { eraseCopies } from '../events/copies.js';
import type { Handler } from '../handler.js';
import type { MessageEntry } from '../log/entries.js';
import { amend, checkSender, reactionOwnerOf, reactionRows } from './amend.js';

export const recall: Handler<'messages.recall'> = async (context, params, caller) =>
  recallIn(context, caller, context.kinds.ref(caller.user, params.conversation), params);

export const takeDown: Handler<'messages.takeDown'> = async (context, params) => {
  const { conversation, user } = params;
  const ref = context.kinds.ref(MODERATOR.user, conversation);
  if (!ref.kind.isDirect) return recallIn(context, MODERATOR, ref, params);
  if (user === undefined) throw invalidField('user', `is required, to say whose conversation ${conversation} is`);
  return recallIn(context, MODERATOR, context.kinds.ref(user, conversation), params);
};

function recallIn(
  context: Context,
  caller: Caller,
  ref: ConversationRef,
  { seq, id }: { seq?: number; id?: string },
): Promise<void> {
  const relay = context.kinds.relayOf(ref);
  if (id !== undefined && relay) return relay.recall(caller, ref, id);
  if (seq === undefined) throw invalidField('seq', 'is required, or in a room id');
  return recallStored(context, caller, ref, seq);
}

/** The fields that a recall replaces, or nothing if the message is recalled already. Throws if the caller may not. */
export function recalledFields(
  { config }: Pick<Context, 'config'>,
  caller: Caller,
  ref: ConversationRef,
  message: MessageEntry,
): Partial<MessageEntry> | undefined {
  checkSender(caller, ref, message, 'recall');
  if (message.details?.recalled) return undefined;
  if (!caller.override && Date.now() - message.at > config.recallWindowMs) {
    throw new HoldlineError('forbidden', `it is too late to recall: recallWindowMs is ${config.recallWindowMs}`, {
      info: { reason: 'too_late', limit: config.recallWindowMs },
    });
  }
  return {
    body: undefined,
    push: undefined,
    tracking: undefined,
    details: { to: message.details?.to, recalled: true },
  };
}

export async function recallStored(
  context: Pick<Context, 'config' | 'fingerprints' | 'hooks' | 'listIndex' | 'logger' | 'outbox' | 'router' | 'store'>,
  caller: Caller,
  ref: ConversationRef,
  seq: number,
): Promise<void> {
  const { store } = context;
  let id = '';
  const hasChanged = await amend(
    context,
    { action: 'recall', caller, ref, entry: {} },
    {
      seq,
      isForced: caller.override,
      hasAdjustments: true,
      change(message, tx) {
        id = message.id;
        const fields = recalledFields(context, caller, ref, message);
        if (!fields) return undefined;
        adjustForRecall(tx, ref, message);
        for (const hook of context.hooks.onMessage) hook.recalled?.(tx, ref, message);
        return fields;
      },
    },
  );
  await deleteRows(store, reactionRows, reactionOwnerOf(ref.log, seq));
  await eraseCopies(store, id);
  if (hasChanged) purgeJournalSoon(context);
}
