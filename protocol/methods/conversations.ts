import { z } from 'zod';
import { essential, method, reading, sending } from '../method.js';
import { conversationSettings, conversationSummary } from '../models.js';
import { conversation, count, id, manyIds, nextCursor, pageParams, seq, text } from '../schemas.js';

export const conversationMethods = {
  'conversations.list': reading(
    'user',
    'walk',
    "Lists the user's private chats, system conversations, groups and channels, newest first.",
    {
      ...pageParams,
      unread: z
        .boolean()
        .optional()
        .describe('Lists only the conversations with unread messages (true) or without any (false).'),
      pinned: z.boolean().optional(),
      hidden: z.boolean().optional().describe('True lists the hidden conversations instead of the visible ones.'),
      tag: id.optional(),
    },
    {
      conversations: z.array(conversationSummary),
      cursor: nextCursor,
      total: z
        .object({ unread: count, mentions: count })
        .describe('The totals over all conversations that are not hidden, regardless of the filters.'),
    },
  ),
  'conversations.get': reading(
    'user',
    'search',
    'Reads one conversation, in the same form as `conversations.list`.',
    { conversation },
    conversationSummary.shape,
  ),
  'conversations.read': essential(
    method('user', 'fixed', "Moves the user's read marker forward to a seq, and gives a read receipt.", {
      conversation,
      seq,
    }),
  ),
  'conversations.update': method(
    'user',
    'fixed',
    'Pins, hides, tags or mutes a conversation, or saves a draft. Fields that are left out do not change.',
    {
      conversation,
      ...conversationSettings.shape,
      draft: text(8192)
        .optional()
        .describe('The draft text, up to 8,192 characters. An empty string removes the draft.'),
      tags: manyIds.optional().describe("Replaces the conversation's tags. Up to 20."),
    },
  ),
  'typing.set': essential(
    sending(
      'user',
      'fixed',
      'Reports that the user is typing, or has stopped. Typing also ends with a send, or after 6 s without ' +
        'another call.',
      { conversation, active: z.boolean() },
    ),
  ),
};
