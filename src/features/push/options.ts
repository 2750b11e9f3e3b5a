import { invalidField } from '../../../protocol/errors.js';
import type { PushOptions } from '../../../protocol/generated/types.js';
import type { MessageEntry } from '../../core/log/entries.js';
import type { PushConfig } from './settings.js';
import { hasBuiltInTemplate, hasTemplate } from './templates.js';

/** Throws if the `push` of a send names a template that does not exist. */
export function checkTemplate(config: PushConfig, entry: Pick<MessageEntry, 'push'>): void {
  if (entry.push === undefined) return;
  const { template } = givenOptions(entry);
  if (template !== undefined && !hasTemplate(config, template)) {
    throw invalidField('push.template', `push.templates has no ${template}`);
  }
}

/** How a stored message is to be pushed, or a sentence that says why it is not pushed. */
export type PushRequest =
  { options: PushOptions; skipReason?: undefined } | { options?: undefined; skipReason: string };

/** The options in which a sender can repeat what the message says. */
export const WORDING = ['title', 'body', 'template', 'variables', 'image', 'vendor'] as const;

const withoutOptions = (options: PushOptions, names: readonly (keyof PushOptions)[]): PushOptions =>
  Object.fromEntries(Object.entries(options).filter(([name]) => !names.includes(name as keyof PushOptions)));

/** A message's push options as its sender gave them. */
export const givenOptions = ({ push }: Pick<MessageEntry, 'push'>): PushOptions => JSON.parse(push ?? '{}') || {};

export function pushRequestOf(message: MessageEntry): PushRequest {
  const request = requestAsSent(message);
  // The sender's wording was written for the message as it was before the edit.
  const isStale = request.options && message.details?.editedAt !== undefined;
  return isStale ? { options: withoutOptions(request.options, WORDING) } : request;
}

function requestAsSent({ push, type, delivery, tracking }: MessageEntry): PushRequest {
  const options: PushOptions | false | undefined = push === undefined ? undefined : JSON.parse(push);
  if (options === false) return { skipReason: 'it was sent with push: false' };
  const isCommand = delivery === 'command' && !tracking?.isNotification;
  // Notification levels do not apply to a silent push, so it must not be able to ring as a VoIP push.
  if (options && (options.silent || isCommand)) return { options: { ...options, silent: true, voip: undefined } };
  if (isCommand) return { skipReason: 'a command is pushed only on request' };
  const { title, body, template, voip } = options ?? {};
  if (title || body || template || voip || hasBuiltInTemplate(type)) return { options: options ?? {} };
  return { skipReason: `the type ${type} has no wording, and the sender gave none` };
}
