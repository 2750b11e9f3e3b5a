import type { ListedConversation, Message } from 'holdline/messenger';
import { wordError } from '../shared/error-wording.js';
import { errorTexts } from './error-texts.js';

type Named = Pick<ListedConversation, 'conversation' | 'name'>;

export const kindOf = (conversation: string): string => conversation.slice(0, conversation.indexOf(':'));
export const idOf = (conversation: string): string => conversation.slice(conversation.indexOf(':') + 1);
export const titleOf = ({ conversation, name }: Named): string => name || idOf(conversation);

/** Says what has happened and what to do, in a user's words. It also takes the `error` of an item or of the status. */
export const errorMessageOf = (error: unknown): string => wordError(errorTexts, error);

/** Reads a string field of a message's body. The sender controls the body, so a field may be missing or of any type. */
export function bodyFieldOf({ body }: Pick<Message, 'body'>, name: string): string | undefined {
  const value = Object(body)[name];
  return typeof value === 'string' ? value : undefined;
}

export function summaryOf(message: Message): string {
  if (message.recalled) return 'This message was recalled';
  const text = bodyFieldOf(message, 'text') ?? bodyFieldOf(message, 'caption');
  const name = bodyFieldOf(message, 'name') ?? bodyFieldOf(message, 'title');
  return text ?? (name === undefined ? `[${message.type}]` : `[${message.type}] ${name}`);
}

const timeFormat = new Intl.DateTimeFormat(undefined, { timeStyle: 'short' });
const dateFormat = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium' });

export const formatTime = (at: number): string => timeFormat.format(at);
export const formatDay = (at: number): string =>
  dateFormat.format(at) === dateFormat.format() ? 'Today' : dateFormat.format(at);
export const formatTimeOrDay = (at: number): string => (formatDay(at) === 'Today' ? formatTime(at) : formatDay(at));
