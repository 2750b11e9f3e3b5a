import type { Context } from '../../core/context.js';
import type { ConversationRef } from '../../core/conversations/ref.js';
import { isMessage, type MessageEntry } from '../../core/log/entries.js';
import { EMPTY_LOG } from '../../core/log/log.js';

import { reactionKey, setReaction } from '../../core/messages/reactions.js';
import { recallStored } from '../../core/messages/recall.js';

/**
 * Recalls the user's messages in a conversation and removes their reactions, so that other users' devices drop their
 * copies too.
 */
export async function recallUserContent(context: Context, ref: ConversationRef, signal: AbortSignal): Promise<void> {
  const { store, jobs } = context;
  const { user, log } = ref;
  const caller = { user, override: true };
  const eraseFrom = async (message: MessageEntry): Promise<void> => {
    const { seq, details } = message;
    if (details?.recalled || !(ref.hasWritten(message) || details?.reactions)) return;
    await jobs.pacer.wait();
    if (ref.hasWritten(message)) return recallStored(context, caller, ref, seq);
    for (const { reaction } of details?.reactions ?? []) {
      if (!(await store.get(reactionKey(log, seq, user, reaction)))) continue;
      await setReaction(context, caller, { ref, seq, isForced: true }, reaction, false);
    }
  };
  const head = (await store.get(log.head)) ?? EMPTY_LOG;
  for await (const entries of log.readPastDamage(store, 0, head.seq)) {
    signal.throwIfAborted();
    await Promise.all(entries.filter(isMessage).map(eraseFrom));
  }
}

/**
 * Deletes the entries, up to the seq `through`, of a log that only this user reads. The head stays, so that no seq is
 * reused.
 */
export async function emptyLog(
  context: Pick<Context, 'hooks' | 'store'>,
  ref: ConversationRef,
  through: number,
): Promise<void> {
  const { log } = ref;
  for await (const entries of log.readPastDamage(context.store, 0, through)) {
    await context.store.write((tx) => {
      for (const entry of entries) {
        log.remove(tx, entry);
        if (!isMessage(entry)) continue;
        for (const hook of context.hooks.onMessage) hook.removed?.(tx, ref, entry, 'erasure');
      }
    });
  }
}
