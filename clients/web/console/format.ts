import type { Message } from 'holdline/admin';
import { parseConversation } from '../../../protocol/ids.js';

const MAX_EXCERPT = 300;

export const formatNumber = (value: number): string =>
  value.toLocaleString(undefined, { maximumFractionDigits: value < 10 ? 2 : 0 });

export const pluralise = (count: number, noun: string): string =>
  `${formatNumber(count)} ${noun}${count === 1 ? '' : 's'}`;

export const formatTime = (time: number): string =>
  new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' });

export const formatUntil = (time: number): string =>
  time === Number.MAX_SAFE_INTEGER ? 'until it is lifted' : `until ${formatTime(time)}`;

export const splitLines = (text: string): string[] =>
  text
    .split('\n')
    .map((item) => item.trim())
    .filter(Boolean);

/** Returns a message as text. The sender controls the body, so its shape may not match the message's type. */
export function textOf(message: Message | undefined): string {
  if (!message) return '(no longer kept)';
  if (message.recalled) return '(recalled)';
  const text = (message.body as { text?: unknown } | null | undefined)?.text;
  return typeof text === 'string' ? text : `${message.type}: ${JSON.stringify(message.body)}`;
}

export function excerptOf(message: Message): string {
  const text = textOf(message);
  return text.length > MAX_EXCERPT ? `${text.slice(0, MAX_EXCERPT).toWellFormed()}…` : text;
}

/** Names a conversation in words, from the point of view of the user whose id for it this is. */
export function describeConversation(conversation: string): string {
  const parsed = parseConversation(conversation);
  switch (parsed?.kind) {
    case 'user':
      return `the chat with ${parsed.user}`;
    case 'group':
      return `the ${parsed.channel === undefined ? '' : `channel ${parsed.channel} of the `}group ${parsed.group}`;
    case 'room':
      return `the room ${parsed.room}`;
    case 'system':
      return `the system messages from ${parsed.account}`;
    default:
      return conversation;
  }
}
