import { invalidField } from '../../../protocol/errors.js';
import { checkLimit } from '../../platform/config/settings.js';
import type { Store } from '../../platform/store/store.js';
import type { Caller } from '../caller.js';
import type { Context } from '../context.js';
import type { Handler } from '../handler.js';
import { isMessage, type LogPoint, unloggedPosition } from '../log/entries.js';
import { EMPTY_LOG, type Log, pointOf } from '../log/log.js';
import { newConversationQuota } from './direct.js';
import { updatedNotifyLevel } from './notify-level.js';
import { changeOwnState, ownLog } from './own-log.js';
import { noMessageError } from './reader.js';
import { canSee } from './ref.js';
import { directChats, drafts, lastSent, userStates } from './tables.js';
import { adjustForDelete } from './unread-adjustments.js';
import { furthestPoint } from './views.js';

export const markRead: Handler<'conversations.read'> = async (context, { conversation, seq }, caller) => {
  const { user } = caller;
  const { onConversation } = context.hooks;
  const ref = context.kinds.nonRelayedRef(user, conversation);
  const stateKey = userStates.at(user, conversation);
  for (const hook of onConversation) await hook.beforeRead?.(ref, seq);
  let readSeq = 0;
  await changeOwnState(
    context,
    user,
    [stateKey, ref.log.head, ref.log.at(seq), lastSent.at(user, conversation), ...ref.readKeys],
    (tx, [state = {}, head = EMPTY_LOG, entry, lastSentPoint, ...accessRows]) => {
      ref.requireAccess(accessRows);
      const read = pointOf(seq >= head.seq ? head : (entry ?? EMPTY_LOG));
      readSeq = read.seq;
      if (readSeq <= (state.read?.seq ?? 0)) return undefined;
      tx.put(stateKey, { ...state, read });
      context.listIndex.stateChanged(tx, ref);
      for (const hook of onConversation) hook.read?.(tx, ref, readSeq);
      return { change: 'read', conversation, readSeq: furthestPoint(read, lastSentPoint).seq };
    },
  );
  for (const hook of onConversation) await hook.afterRead?.(ref, readSeq);
  await afterDismiss(context, caller);
};

export const deleteMessages: Handler<'messages.delete'> = async (
  context,
  { conversation, seqs = [], through },
  caller,
) => {
  const { user } = caller;
  if (seqs.length === 0 && through === undefined) throw invalidField('seqs', 'give it, or through');
  const ref = context.kinds.nonRelayedRef(user, conversation);
  const { log } = ref;
  const stateKey = userStates.at(user, conversation);
  // What is needed of an entry never changes, so the transaction need not read the entries, bodies and all.
  const [messages, cleared] = await Promise.all([
    log.outlinesAt(context.store, seqs),
    through === undefined ? undefined : pointThrough(context.store, log, through),
  ]);
  await changeOwnState(context, user, [stateKey, log.head, ref.readKeys], (tx, [state = {}, head, accessRows]) => {
    const access = ref.requireAccess(accessRows);
    for (const [i, seq] of seqs.entries()) {
      const message = seq > (head?.trimmed?.seq ?? 0) ? messages[i] : undefined;
      if (!isMessage(message) || !canSee(user, access, message)) throw noMessageError(seq);
      adjustForDelete(tx, ref, message);
      state.lastDeleted = Math.max(state.lastDeleted ?? 0, seq);
    }
    if (!head) return undefined;
    if (cleared && cleared.seq > (state.cleared?.seq ?? 0)) state.cleared = cleared;
    tx.put(stateKey, { ...state, touchedAt: Date.now() });
    context.listIndex.stateChanged(tx, ref);
    return { change: 'deleted', conversation, seqs: seqs.length > 0 ? seqs : undefined, through: cleared?.seq };
  });
  await afterDismiss(context, caller);
};

/** The point of a log at a seq, or its head if that is earlier. There is none if retention has deleted the entry. */
async function pointThrough(store: Store, log: Log, seq: number): Promise<LogPoint | undefined> {
  const head = await store.get(log.head);
  const [end] = !head || seq >= head.seq ? [head] : await log.outlinesAt(store, [seq]);
  return end && pointOf(end);
}

export const updateConversation: Handler<'conversations.update'> = async (context, params, caller) => {
  const { user } = caller;
  const { conversation, ...settings } = params;
  const { pinned, hidden, draft: text } = settings;
  settings.tags &&= [...new Set(settings.tags)];
  const { tags } = settings;
  checkLimit(context.config, 'conversationTags', tags?.length ?? 0, 'tags');
  const ref = context.kinds.nonRelayedRef(user, conversation);
  const stateKey = userStates.at(user, conversation);
  const quota = newConversationQuota(context.config, caller, ref);
  await changeOwnState(
    context,
    user,
    [stateKey, ref.log.head, ref.readKeys, quota.keys],
    (tx, [state = {}, head, accessRows], seq) => {
      ref.requireAccess(accessRows);
      if (!head) quota.charge(tx);
      if (pinned !== undefined) state.pinned = pinned || undefined;
      if (hidden !== undefined) state.hiddenThrough = hidden ? (head?.seq ?? 0) : undefined;
      if (text !== undefined) {
        // Apps save drafts as people type, and a device that was offline needs only the last.
        if (state.draftEntry) ownLog(user).blank(tx, state.draftEntry);
        if (text) tx.put(drafts.at(user, conversation), text);
        else tx.delete(drafts.at(user, conversation));
        state.hasDraft = text ? true : undefined;
        state.draft = undefined;
        state.draftEntry = Object.keys(settings).length === 1 ? { ...unloggedPosition(), seq } : undefined;
      }
      state.notify = updatedNotifyLevel(state.notify, settings.notify);
      if (tags !== undefined) state.tags = tags.length > 0 ? tags : undefined;
      tx.put(stateKey, { ...state, touchedAt: Date.now() });
      context.listIndex.stateChanged(tx, ref);
      if (!head && ref.kind.isDirect) tx.put(directChats.at(user, conversation), true);
      return { change: 'settings', conversation, settings };
    },
  );
  if (hidden || settings.notify) await afterDismiss(context, caller);
};

async function afterDismiss({ hooks }: Pick<Context, 'hooks'>, caller: Caller): Promise<void> {
  for (const hook of hooks.onConversation) await hook.afterDismiss?.(caller);
}
