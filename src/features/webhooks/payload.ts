import type { Context } from '../../core/context.js';
import { copyKey } from '../../core/events/copies.js';
import type { Webhook } from '../../core/events/outbox.js';
import { isMessage, toEvent } from '../../core/log/entries.js';

/**
 * The `data` to post for a webhook, with its message in its current state. Returns `undefined` if the message has been
 * erased and there is nothing left to post.
 */
export async function payloadOf(
  { store, kinds }: Pick<Context, 'kinds' | 'store'>,
  webhook: Webhook,
  endpoint: string,
): Promise<object | undefined> {
  const { about, data } = webhook;
  const copy = copyKey(webhook, endpoint);
  if (!about) return (copy && (await store.get(copy))?.data) ?? data;
  const { log, conversation } = kinds.ref(about.user, about.conversation);
  const entry = await store.get(log.at(about.seq));
  const target = entry?.kind === 'update' ? await store.get(log.at(entry.target)) : entry;
  return entry && isMessage(target) ? toEvent(conversation, { entry, target }).params : undefined;
}

const ID_FIELDS = ['from', 'user', 'device', 'group', 'room', 'conversation', 'seq', 'report', 'campaign'];

/** The ids in a webhook's data, which tell it from others of its type. */
export const idsIn = (data: object = {}): Record<string, string> =>
  Object.fromEntries(
    Object.entries(data).flatMap(([field, value]) =>
      ID_FIELDS.includes(field) && value !== undefined ? [[field, String(value)]] : [],
    ),
  );
