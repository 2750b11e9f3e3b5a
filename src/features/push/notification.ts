import type { PushOptions } from '../../../protocol/generated/types.js';
import type { Device } from '../../core/accounts/accounts.js';
import type { MessageEntry } from '../../core/log/entries.js';
import { profiles } from '../users/index.js';
import type { PushContext } from './context.js';
import { expiryOf, type Recipient } from './recipient.js';
import type { Notification } from './send-notification.js';
import { fixedText, textOf } from './text.js';

/** Builds a message's notification for one device. For a recalled message, it builds the replacement notification. */
export async function buildNotification(
  context: Pick<PushContext, 'config' | 'store'>,
  { ref, preferences, groupName }: Recipient,
  { device, language, push }: Device,
  message: MessageEntry,
  options: PushOptions,
  countBadge: () => Promise<number>,
): Promise<Notification> {
  const { store, config } = context;
  const { user, conversation } = ref;
  const [badge, profile] = await Promise.all([countBadge(), store.get(profiles.at(message.from))]);
  const { silent, voip, priority } = options;
  const defaultKey = silent || voip ? undefined : conversation;
  // The conversation prefixes the key, so that a sender cannot replace the notifications of another conversation.
  const collapseKey = options.collapseKey === undefined ? defaultKey : `${conversation}#${options.collapseKey}`;
  const payload = {
    user,
    device,
    badge,
    conversation,
    seq: message.seq,
    data: {},
    collapseKey,
    voip: voip || undefined,
  };
  const notification = { id: message.id, priority, expiresAt: expiryOf(context, message, options) };
  const { data = {}, sound = 'default', image, vendor } = options;

  if (message.details?.recalled) {
    const text = fixedText(config, 'recalled', language);
    return { ...notification, id: `${message.id} recalled`, text, payload: { ...payload, recalled: true } };
  }
  const { hidePreviews } = preferences;
  if (silent) {
    const text = { title: '', body: '' };
    return { ...notification, text, vendor: hidePreviews ? undefined : vendor, payload: { ...payload, data, silent } };
  }
  const audible = { ...payload, sound: sound || undefined };
  if (hidePreviews) {
    // An app cannot answer a call without its data.
    return {
      ...notification,
      text: fixedText(config, 'neutral', language),
      payload: { ...audible, data: voip && push?.voip ? data : {} },
    };
  }
  const text = textOf(config, message, options, { sender: profile?.name ?? message.from, group: groupName }, language);
  return { ...notification, text, vendor, payload: { ...audible, data, image } };
}
