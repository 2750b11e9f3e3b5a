// The changes that events and answers make to the stored data. Each is idempotent, so it is safe to apply twice.
import type { Conversation, Events, Message, OwnChange } from '../../../../protocol/generated/types.js';
import {
  CONVERSATIONS,
  conversationKey,
  isRoom,
  messageKey,
  messageRange,
  newConversation,
  type StoredConversation,
  seqKey,
} from './records.js';
import type { WriteTx } from './writer.js';

export async function getConversation(tx: WriteTx, conversation: string): Promise<StoredConversation> {
  return (await tx.get<StoredConversation>(conversationKey(conversation))) ?? newConversation(conversation);
}

export const putConversation = (tx: WriteTx, stored: StoredConversation): void =>
  tx.put(conversationKey(stored.conversation), stored);

const isNewer = (message: Message, than: Message | undefined): boolean =>
  !than || messageKey(message) > messageKey(than);
export const isOwn = (user: string, { from, conversation }: Message): boolean =>
  from === user && !conversation.startsWith('system:');

export const isMention = (user: string, { mentions = [], mentionsEveryone }: Message): boolean =>
  mentionsEveryone ?? mentions.includes(user);

/** Returns the conversation with a new last message, and with its unread and mention counts updated. */
function withLastMessage(user: string, stored: StoredConversation, message: Message): StoredConversation {
  const next = { ...stored, lastMessage: message, hidden: undefined };
  const { seq, delivery, recalled, origin } = message;
  if (delivery || recalled || (seq > 0 && seq <= stored.readSeq)) return next;
  if (isOwn(user, message)) return origin ? next : { ...next, unread: 0, mentions: 0, readSeq: seq };

  return { ...next, unread: stored.unread + 1, mentions: stored.mentions + (isMention(user, message) ? 1 : 0) };
}

/**
 * Stores a message and updates its conversation. `isInOrder` is true if the message came as an event, so that every
 * later message will follow it. It is false for the answer to a send, which can overtake catch-up.
 */
export async function addMessage(tx: WriteTx, user: string, message: Message, isInOrder: boolean): Promise<void> {
  const { conversation, seq } = message;
  const key = messageKey(message);
  if (isRoom(conversation) && !(await tx.get(conversationKey(conversation)))) return;
  let stored = await getConversation(tx, conversation);
  const existing = await tx.get<Message>(key);
  if (!existing || (isInOrder && !existing.recalled)) tx.put(key, message);
  if (isNewer(message, stored.lastMessage)) stored = withLastMessage(user, stored, message);
  const floor = isInOrder ? Math.min(stored.floor ?? Infinity, seq - 1) : (stored.floor ?? seq - 1);
  putConversation(tx, { ...stored, floor: Math.max(0, floor) });
}

export async function updateMessage(tx: WriteTx, message: Message): Promise<void> {
  const key = messageKey(message);
  const stored = await tx.get<StoredConversation>(conversationKey(message.conversation));
  const existing = await tx.get<Message>(key);
  if (!stored || !existing || existing.recalled) return;
  tx.put(key, message);
  if (stored.lastMessage?.id === message.id) putConversation(tx, { ...stored, lastMessage: message });
}

export async function removeMessages(
  tx: WriteTx,
  { conversation = '', seqs = [], through }: Pick<OwnChange, 'conversation' | 'seqs' | 'through'>,
): Promise<void> {
  const range = messageRange(conversation);
  for (const seq of seqs) tx.put(seqKey(conversation, seq), undefined);
  if (through) await tx.clear({ ...range, before: seqKey(conversation, through + 1) });
  const stored = await tx.get<StoredConversation>(conversationKey(conversation));
  const [last] = await tx.scan<Message>({ ...range, reverse: true, limit: 1 });
  if (stored) putConversation(tx, { ...stored, lastMessage: last?.[1] });
}

/** Evicts the messages up to a seq, because changes to them may have been missed. Paging back fetches them again. */
export async function evictThrough(tx: WriteTx, conversation: string, through: number): Promise<void> {
  await removeMessages(tx, { conversation, through });
  putConversation(tx, { ...(await getConversation(tx, conversation)), floor: through });
}

/** Deletes a conversation and its messages. With `withChannels`, a group's channels are deleted too. */
export async function deleteConversation(tx: WriteTx, conversation: string, withChannels = false): Promise<void> {
  for (const [key, { conversation: name }] of await tx.scan<StoredConversation>(CONVERSATIONS)) {
    if (name !== conversation && !(withChannels && name.startsWith(`${conversation}/`))) continue;
    tx.put(key, undefined);
    await tx.clear(messageRange(name));
  }
}

export async function applyReceipt(tx: WriteTx, { conversation, kind, seq }: Events['receipt']): Promise<void> {
  const stored = await getConversation(tx, conversation);
  const { receipts = { delivered: 0, read: 0 } } = stored;
  if (seq > receipts[kind]) putConversation(tx, { ...stored, receipts: { ...receipts, [kind]: seq } });
}

/**
 * Advances a conversation's read cursor. The unread counts are cleared only if it reaches the last message, since
 * otherwise only the broker knows how many remain.
 */
export async function applyRead(tx: WriteTx, conversation: string, readSeq: number): Promise<void> {
  const stored = await tx.get<StoredConversation>(conversationKey(conversation));
  if (!stored || readSeq <= stored.readSeq) return;
  const isAllRead = readSeq >= (stored.lastMessage?.seq ?? 0);
  putConversation(tx, { ...stored, readSeq, ...(isAllRead && { unread: 0, mentions: 0 }) });
}

/**
 * Stores the broker's summary of a conversation, and reapplies the local messages, receipts and reads that are newer.
 */
export async function applySummary(tx: WriteTx, user: string, summary: Conversation): Promise<void> {
  const { conversation, lastMessage, receipts } = summary;
  const local = await getConversation(tx, conversation);
  const lastKey = seqKey(conversation, lastMessage?.seq ?? 0);
  const floor = local.floor ?? Math.max(0, (lastMessage?.seq ?? 0) - 1);
  const storedLast = lastMessage && (await tx.get<Message>(lastKey));
  if (lastMessage && !storedLast && lastMessage.seq > floor) tx.put(lastKey, lastMessage);
  const furthest = (kind: 'delivered' | 'read'): number => Math.max(receipts?.[kind] ?? 0, local.receipts?.[kind] ?? 0);
  let stored: StoredConversation = { ...summary, floor, lastMessage: storedLast ?? lastMessage };
  if (receipts || local.receipts) stored.receipts = { delivered: furthest('delivered'), read: furthest('read') };
  for (const [, later] of await tx.scan<Message>({ ...messageRange(conversation), after: lastKey })) {
    stored = withLastMessage(user, stored, later);
  }
  putConversation(tx, stored);
  await applyRead(tx, conversation, local.readSeq);
}
