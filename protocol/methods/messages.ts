import { z } from 'zod';
import { countedAsSend, essential, method, reading, sending, withSingleSend } from '../method.js';
import { logEvent, message, replyTo } from '../models.js';
import { pushOptions } from '../push-models.js';
import {
  body,
  conversation,
  conversationOrOwnLog,
  count,
  delivery,
  id,
  ids,
  manyIds,
  nextCursor,
  pageLimit,
  pageParams,
  seq,
  stringMap,
  time,
} from '../schemas.js';

const target = { conversation, seq };
const mentions = ids(300).optional();

const seqOrId = {
  seq: seq.optional(),
  id: id.optional().describe("In a room, the message's `id`, given instead of `seq`."),
};

export const messageMethods = {
  'messages.send': withSingleSend(
    { appliesTo: ({ delivery }) => delivery !== 'transient', resultOf: (sent) => sent },
    countedAsSend(
      sending(
        'user',
        'search',
        'Sends a message. Except in a room, the call returns once the message is on disk.',
        {
          conversation,
          type: id,
          body,
          key: id.optional().describe('A deduplication key. A retry with the same key creates no second message.'),
          afterKey: id
            .optional()
            .describe('The `key` of an earlier send to this conversation, which must be stored before this one.'),
          delivery: delivery.optional().describe('How the message is stored and counted. `counted` by default.'),
          mentions,
          mentionsEveryone: z.boolean().optional(),
          to: manyIds
            .min(1)
            .optional()
            .describe('In a group or channel, the only members who can see the message besides the sender. Up to 300.'),
          replyTo: replyTo.optional(),
          extensions: stringMap().optional(),
          attachments: ids(20)
            .optional()
            .describe('The ids of files to attach. The sender must have uploaded them or be able to see them.'),
          push: z
            .union([z.boolean(), pushOptions])
            .optional()
            .describe('The push options, or `false` to send no push for this message.'),
          priority: z
            .enum(['low', 'normal'])
            .optional()
            .describe('In a room, the priority of the message. An overloaded room sheds `low` first.'),
        },
        {
          id: z.string(),
          seq,
          sentAt: time,
          shed: z
            .literal(true)
            .optional()
            .describe('Set when an overloaded room dropped the message, so that no one received it.'),
        },
      ),
    ),
  ),
  'messages.ack': essential(
    method('device', 'fixed', 'Acknowledges that the device has received everything in a conversation up to a seq.', {
      conversation: conversationOrOwnLog,
      seq,
    }),
  ),
  'messages.history': reading(
    'user',
    'search',
    'Reads a page of messages, oldest first. With `after` the page starts just after that seq, and otherwise it ' +
      'holds the newest messages.',
    {
      conversation,
      before: seq.optional().describe('Reads only messages with a lower seq.'),
      after: seq.optional().describe('Reads only messages with a higher seq.'),
      limit: pageLimit.optional().describe('The page size. 50 by default, and at most 200.'),
    },
    { messages: z.array(message), more: z.boolean() },
  ),
  'messages.changes': reading(
    'user',
    'search',
    'Reads a page of the events that catch-up would send, oldest first. Use it to fill a `gap`.',
    {
      conversation: conversationOrOwnLog,
      after: seq.describe('Reads only events with a higher seq.'),
      before: seq.optional().describe('Reads only events with a lower seq.'),
      limit: pageLimit.optional(),
    },
    { events: z.array(logEvent), more: z.boolean() },
  ),
  'messages.recall': essential(
    method(
      'user',
      'walk',
      "Erases a message's content for everyone. Only the sender can recall it, within 2 minutes. With `override`, " +
        'any message can be recalled at any time.',
      {
        conversation,
        ...seqOrId,
      },
    ),
  ),
  'messages.takeDown': essential(
    method(
      'server',
      'walk',
      'Recalls any message as a moderator. The `update` event and the `message.recalled` webhook name no user.',
      {
        conversation,
        user: id
          .optional()
          .describe(
            'Required for a private or a system conversation: the user who names it as in `conversation`. It only ' +
              'finds the conversation, and is shown to no user.',
          ),
        ...seqOrId,
      },
    ),
  ),
  'messages.edit': countedAsSend(
    method('user', 'page', "Replaces the body of the user's own message, and perhaps its mentions.", {
      ...target,
      body,
      mentions: mentions.describe(
        'Replaces the mentioned users. Leave it out to keep them, or give `[]` to remove them.',
      ),
      mentionsEveryone: z
        .boolean()
        .optional()
        .describe('Whether the message mentions everyone. Leave it out to keep that as it is.'),
    }),
  ),
  'messages.extend': countedAsSend(
    method('user', 'page', 'Sets and removes key-value extensions on a message that the user can see.', {
      ...target,
      set: stringMap().optional(),
      remove: manyIds.optional(),
    }),
  ),
  'messages.react': countedAsSend(
    method('user', 'fixed', "Adds the user's reaction to a message. A message can have up to 20 different reactions.", {
      ...target,
      reaction: id,
    }),
  ),
  'messages.unreact': countedAsSend(
    method('user', 'fixed', "Removes the user's reaction from a message.", { ...target, reaction: id }),
  ),
  'messages.reactions': reading(
    'user',
    'page',
    'Lists who reacted to a message, and how.',
    { ...target, ...pageParams },
    {
      reactions: z.array(z.object({ reaction: id, user: id })),
      mine: z.array(id).describe("All of the calling user's reactions to the message."),
      cursor: nextCursor,
    },
  ),
  'messages.readers': reading(
    'user',
    'walk',
    'Tells the sender of a message in a group or channel which members have read it.',
    { ...target, ...pageParams },
    {
      users: z.array(id),
      count: count.optional().describe('How many members have read the message. Present on the first page only.'),
      cursor: nextCursor,
    },
  ),
  'messages.delete': essential(
    method('user', 'batch', 'Deletes messages for this user alone, on all their devices.', {
      conversation,
      seqs: z.array(seq).max(200).optional(),
      through: seq.optional().describe('Deletes everything up to and including this seq.'),
    }),
  ),
};
