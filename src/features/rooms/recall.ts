import { HoldlineError } from '../../../protocol/errors.js';
import type { Caller } from '../../core/caller.js';
import { publishEntry } from '../../core/delivery/notices.js';
import { eraseCopies } from '../../core/events/copies.js';
import type { MessageEntry } from '../../core/log/entries.js';
import { toMessage, unloggedPosition } from '../../core/log/entries.js';
import { recalledFields, recallStored } from '../../core/messages/recall.js';
import { purgeJournalSoon } from '../../platform/store/purge.js';
import type { RoomsContext } from './context.js';
import type { RoomRef } from './kind.js';
import { storedSeqs } from './tables.js';

/** Recalls a room's message by its id: from the log if it was stored, and otherwise from memory. */
export async function recallInRoom(context: RoomsContext, caller: Caller, ref: RoomRef, id: string): Promise<void> {
  const { store, rooms, router, fingerprints, outbox, hooks } = context;
  const { live, accessRows } = await rooms.open(ref);
  // The transaction that stores the message also reads the head, so this one is ordered after it.
  const seq = await store.transact([storedSeqs.at(ref.room, id), ref.log.head], (_tx, [stored]) => stored);
  if (seq !== undefined) return recallStored(context, caller, ref, seq);

  if (!caller.override) ref.requireAccess(accessRows);
  // A busy room drops a message from memory while devices still show it, so the app server may recall any id.
  const placeholder = caller.override ? { ...unloggedPosition(), id, from: caller.user, type: 'unknown' } : undefined;
  const message: MessageEntry | undefined = live.recent.messages.find((kept) => kept.id === id) ?? placeholder;
  if (!message)
    throw new HoldlineError('not_found', 'id: the room no longer has that message', { info: { reason: 'no_message' } });
  const fields = recalledFields(context, caller, ref, message);
  if (!fields) return;
  const target = { ...message, ...fields, fingerprint: fingerprints.of(message) };
  publishEntry(router, ref, { ...unloggedPosition(), kind: 'update', target: 0, from: caller.user }, target);
  const { conversation, log } = ref;
  await store.transact([outbox.streamKey(log.id)], (tx) => {
    for (const hook of hooks.onMessage) hook.recalled?.(tx, ref, message);
    const data = { conversation, seq: 0, user: caller.user, message: toMessage(conversation, target) };
    outbox.emit(tx, log.id, [{ type: 'message.recalled', data }]);
  });
  await eraseCopies(store, id);
  if (outbox.hasSubscribers) purgeJournalSoon(context);
}
