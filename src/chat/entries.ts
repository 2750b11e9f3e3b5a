import type { Message } from '../../protocol/events.js';
import type { Delivery } from '../../protocol/generated/types.js';

/** An entry's place in its log. A log's head is the position of its newest entry. */
export interface Position {
  seq: number;
  /** Never falls along a log, even when the clock does. */
  at: number;
  /** How many entries up to and including this one are `counted`. */
  counted: number;
}

export interface Entry extends Position {
  id: string;
  from: string;
  /** The sending device. An app server has none. */
  device?: string;
  type: string;
  /** JSON text. */
  body: string;
  key?: string;
  delivery?: Exclude<Delivery, 'counted'>;
}

export function toMessage(conversation: string, entry: Entry): Message {
  return {
    id: entry.id,
    conversation,
    seq: entry.seq,
    from: entry.from,
    type: entry.type,
    body: entry.body,
    sentAt: entry.at,
    key: entry.key,
    delivery: entry.delivery,
    origin: entry.device === undefined ? 'server' : undefined,
  };
}
