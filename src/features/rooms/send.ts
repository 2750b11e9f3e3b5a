import type { Result } from '../../../protocol/methods.js';
import type { Context } from '../../core/context.js';
import type { WebhookEvent } from '../../core/events/outbox.js';
import { isInHistory, type MessageEntry, toMessage, toSendResult } from '../../core/log/entries.js';
import { compose } from '../../core/messages/compose.js';
import type { NewMessage, Send } from '../../core/messages/message-write.js';
import {
  appendMessage,
  authorize,
  checkContent,
  heldSenderKeys,
  hookReads,
  ruleKeys,
} from '../../core/messages/pipeline.js';
import { mapInChunks } from '../../lib/chunks.js';
import { EVERY_OWNER } from '../../platform/store/keys.js';
import { scanInChunks } from '../../platform/store/paging.js';
import type { RoomsContext, RoomsHandler } from './context.js';
import { RoomRef, type RoomRows } from './kind.js';
import type { Priority } from './load-shedder.js';
import { roomTopic } from './notices.js';
import { rooms as roomTable, storedSeqs } from './tables.js';

/** Delivers a user's message to a room, unless it is a retry or the room sheds it. */
export async function sendToRoom(
  context: RoomsContext,
  write: Send,
  priority: Priority | undefined,
): Promise<Result<'messages.send'>> {
  const { rooms, config, fingerprints, counters } = context;
  const { caller, entry } = write;
  const ref = write.ref as RoomRef;
  entry.push = undefined;
  if (!rooms.get(ref.room)?.isLoaded) write.heldAt ??= entry.at;
  // The sender's rows are read with the room's rules, so that both are read after any wait for the room to load.
  const { live, accessRows, otherRows: sender } = await rooms.open(ref, heldSenderKeys(write));
  // A retry gets the original result only while its sender is still in the room.
  ref.requireAccess(accessRows);
  rooms.checkJoined(caller, ref.room);
  const first = entry.key === undefined ? undefined : live.recent.findByKey(entry.from, entry.key);
  if (first) {
    fingerprints.checkRetry(first, entry);
    return toSendResult(first);
  }
  authorize(config, write, [undefined, undefined, sender, accessRows]);
  const sockets = Math.max(live.sessions.size, live.occupants.size);
  if (!caller.override && !live.shedder.admit(live.row, sockets, entry, priority))
    return { ...toSendResult(entry), shed: true };
  await publishAndStore(context, write, accessRows);
  counters.recordSendLatency(write.startedAt);
  return toSendResult(entry);
}

/** How many rooms a broadcast sends to at once. Each may store a copy for its history, and one for each webhook. */
const ROOMS_PER_COMMIT = 16;

export const broadcast: RoomsHandler<'rooms.broadcast'> = async (context, { from, type, body }) => {
  const template = compose(context, new RoomRef(from, ''), { type, body }, from);
  let count = 0;
  const sendTo = async (name: string): Promise<void> => {
    const opened = await context.rooms.openIfExists(name);
    if (!opened) return;
    const entry = { ...template, id: context.node.nextId() };
    const write: NewMessage = { action: 'send', caller: undefined, ref: new RoomRef(from, name), entry };
    await checkContent(context, write);
    authorize(context.config, write, [undefined, undefined, undefined, opened.accessRows]);
    await publishAndStore(context, write, opened.accessRows, true);
    count++;
  };
  for await (const rows of scanInChunks(context.store, roomTable, EVERY_OWNER))
    await mapInChunks(context.store.turns, rows, ROOMS_PER_COMMIT, ({ key }) => sendTo(key));
  return { rooms: count };
};

/**
 * Publishes a message to the room, and then commits it if the room keeps history or a webhook wants it. Delivery does
 * not wait for that commit. The sender does, which bounds how much is unsaved.
 */
async function publishAndStore(
  context: Pick<Context, 'config' | 'counters' | 'hooks' | 'listIndex' | 'outbox' | 'router' | 'store'>,
  write: NewMessage,
  accessRows: Required<RoomRows>,
  isBroadcast?: true,
): Promise<void> {
  const { store, router, outbox, hooks, counters } = context;
  const { entry } = write;
  const ref = write.ref as RoomRef;
  const { conversation, log } = ref;
  const stamped = { ...write, entry: { ...entry, version: ref.version(accessRows) } };
  const reads = hookReads(context, stamped);
  if (reads.length > 0) {
    // Delivery waits for this transaction, so the write is judged again in it.
    stamped.heldAt ??= entry.at;
    await store.transact([ruleKeys(stamped), reads], (tx, [rules]) => {
      authorize(context.config, stamped, rules);
      for (const hook of hooks.onMessage) hook.relayed?.(tx, stamped);
    });
  }
  router.publish(roomTopic(ref.room), { kind: 'entry', conversation, entry, isBroadcast });
  counters.messagesSent++;
  const isStored = accessRows[0].storeHistory && isInHistory(entry);
  const isWanted = outbox.isWanted('message.sent', conversation);
  if (entry.delivery === 'transient' || !(isStored || isWanted)) return;
  await store.transact([log.head, outbox.streamKey(log.id), reads], (tx, [head]) => {
    if (isWanted) outbox.emit(tx, log.id, [webhookOf(conversation, entry)]);
    if (!isStored) return;
    const { seq } = appendMessage(context, tx, stamped, head);
    tx.put(storedSeqs.at(ref.room, entry.id), seq);
  });
}

function webhookOf(conversation: string, entry: MessageEntry): WebhookEvent {
  const copy = { message: entry.id, user: entry.from, data: toMessage(conversation, entry) };
  const data = toMessage(conversation, { ...entry, body: undefined, details: { recalled: true } });
  return { type: 'message.sent', copy, data };
}
