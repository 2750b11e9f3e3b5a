import { z } from 'zod';
import { failure } from './failure-schema.js';
import { groupChange, message, ownChange, presence, update } from './models.js';
import { conversation, count, id, seq, stringMap } from './schemas.js';

export const event = <Params extends z.ZodType>(
  description: string,
  params: Params,
): { description: string; params: Params } => ({ description, params });

/** The events that the broker sends to a device. */
export const events = {
  message: event('A new message. The device that sent it gets the result of its send instead of this event.', message),
  update: event('A message was recalled, edited, reacted to or extended. Acknowledge its `seq`.', update),
  group: event('A group has changed. Acknowledge its `seq`.', groupChange),
  self: event("The user's own state has changed. Acknowledge its `seq` in the conversation `self`.", ownChange),
  receipt: event(
    'The other user in a private chat has received, or has read, everything up to `seq`. Keep the highest `seq` ' +
      'of each `kind`.',
    z.object({ conversation, user: id, kind: z.enum(['delivered', 'read']), seq }),
  ),
  typing: event(
    'A user has started or stopped typing. At most three users are named at a time.',
    z.object({
      conversation,
      user: id,
      active: z.boolean(),
      count: count.describe('How many users are typing in the conversation.'),
    }),
  ),
  presence: event('A user whose presence this connection subscribes to has come online or gone offline.', presence),
  attributes: event(
    "A room's attributes have changed.",
    z.object({
      conversation,
      user: id
        .optional()
        .describe('The user who made the change and owns the attributes in `set`. Absent if an app server made it.'),
      set: stringMap(),
      removed: z.array(id),
    }),
  ),
  members: event(
    'The users who joined and left a room in the last second, up to 100 of each. Only a room with ' +
      '`memberEvents` sends it.',
    z.object({ conversation, joined: z.array(id), left: z.array(id), count }),
  ),
  ejected: event(
    'The broker has removed this connection from a room.',
    z.object({
      conversation,
      code: z.string().describe('The reason, as an error code such as `banned` or `not_found`.'),
    }),
  ),
  gap: event(
    'Catch-up skipped the log entries between `after` and `before`, because they were too many or too old. ' +
      'Acknowledge `before - 1`.',
    z.object({ conversation, after: seq, before: seq }),
  ),
  synced: event(
    'Catch-up is complete: the whole backlog has been sent. This event comes once per connection.',
    z.object({
      receiptCursor: z
        .string()
        .optional()
        .describe('Given to a user who has receipts in many chats. Pass it to the next `connect`.'),
    }),
  ),
  bye: event(
    'The broker is about to close the socket.',
    failure.extend({
      retryAfterMs: count.optional().describe('How long to wait before reconnecting.'),
    }),
  ),
};

export type EventName = keyof typeof events;
export type EventParams<Name extends EventName> = z.output<(typeof events)[Name]['params']>;
export type Message = EventParams<'message'>;
