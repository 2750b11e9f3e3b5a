import type { Context } from '../../core/context.js';
import type { ConversationRef } from '../../core/conversations/ref.js';
import type { MessageEntry } from '../../core/log/entries.js';
import { isInHistory, isMessage, isSentTo } from '../../core/log/entries.js';
import { recordStages } from '../../core/messages/tracking.js';

/**
 * Records the tracked messages past `after` and up to `through` as delivered. Either `device` has acknowledged them or,
 * if it is absent, the user has read them.
 */
export async function recordDelivered(
  context: Pick<Context, 'hooks' | 'store'>,
  ref: ConversationRef,
  after: number,
  through: number,
  device?: string,
): Promise<void> {
  const isDelivered = (message: MessageEntry): boolean =>
    device === undefined ? isInHistory(message) : isSentTo(message, device);
  for await (const entries of ref.log.readPastDamage(context.store, after, through)) {
    const messages = entries.filter(isMessage).filter(isDelivered);
    await Promise.all(messages.map((message) => recordStages(context, ref, message, ['delivered'])));
  }
}
