import type { Message } from '../../../../protocol/generated/types.js';
import { getConversation, isMention, isOwn, putConversation, updateMessage } from './mutations.js';
import { messageKey, messageRange } from './records.js';
import type { WriteTx } from './writer.js';

/**
 * Marks a room's stored message as recalled. The broker keeps no counts for a room, so an unread message is taken out
 * of them here.
 */
export async function applyRoomRecall(tx: WriteTx, user: string, recalled: Message): Promise<void> {
  const { conversation } = recalled;
  const key = messageKey(recalled);
  const original = await tx.get<Message>(key);
  if (!original) return;
  // If the broker no longer has the message, only the id in its update is the original's.
  const { from, type, sentAt, origin } = original;
  await updateMessage(tx, { ...recalled, from, type, sentAt, origin, key: original.key });

  const isCounted = (message: Message): boolean => !message.delivery && !message.recalled && !isOwn(user, message);
  const stored = await getConversation(tx, conversation);
  if (stored.unread === 0 || !isCounted(original)) return;
  // A room has no read marker. Its unread messages are the newest of those that count.
  const later = await tx.scan<Message>({ ...messageRange(conversation), after: key });
  if (later.filter(([, message]) => isCounted(message)).length >= stored.unread) return;
  const mentions = Math.max(0, stored.mentions - Number(isMention(user, original)));
  putConversation(tx, { ...stored, unread: stored.unread - 1, mentions });
}
