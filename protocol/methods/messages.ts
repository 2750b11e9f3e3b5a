import { z } from 'zod';
import { method } from '../method.js';
import { body, conversation, delivery, id, message, messageEvent, pageLimit, seq, time } from '../schemas.js';

export const messageMethods = {
  'messages.send': method(
    'user',
    'Sends a message. The answer comes once it is on disk.',
    {
      conversation,
      type: id,
      body,
      key: id.optional().describe('A retry with the same key makes no second message.'),
      afterKey: id.optional().describe('The key of an earlier send here, which this one must not overtake.'),
      delivery: delivery.optional().describe('`counted` by default.'),
    },
    { id: z.string(), seq, sentAt: time },
  ),
  'messages.ack': method('device', 'Says that the device has everything up to a seq.', { conversation, seq }),
  'messages.history': method(
    'user',
    'Reads a page of messages, oldest first: the first ones past `after` if it is given, or else the newest.',
    {
      conversation,
      before: seq.optional().describe('Exclusive.'),
      after: seq.optional().describe('Exclusive.'),
      limit: pageLimit.optional().describe('50 by default, and never more than 200.'),
    },
    { messages: z.array(message), more: z.boolean() },
  ),
  'messages.changes': method(
    'user',
    'Reads, oldest first, a page of the events that catch-up would send. It fills a `gap`.',
    {
      conversation,
      after: seq.describe('Exclusive.'),
      before: seq.optional().describe('Exclusive.'),
      limit: pageLimit.optional(),
    },
    { events: z.array(messageEvent), more: z.boolean() },
  ),
};
