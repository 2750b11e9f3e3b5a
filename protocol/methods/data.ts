import { z } from 'zod';
import { MAX_IMPORTED_REACTIONS } from '../limits.js';
import { essential, method, reading } from '../method.js';
import { message } from '../models.js';
import {
  body,
  conversation,
  count,
  givenTime,
  id,
  ids,
  manyIds,
  model,
  nextCursor,
  pageParams,
  seq,
  stringMap,
  time,
} from '../schemas.js';

const record = model(
  'ExportRecord',
  'One line of an export. A record of the kind `message` has `message`, and every other kind has `data`.',
  z.object({
    kind: z.enum(['user', 'relation', 'conversation', 'message', 'file', 'report']),
    user: id.describe("The user whose record this is. Conversations are named from this user's point of view."),
    message: message.optional(),
    data: z.record(z.string(), z.unknown()).optional(),
  }),
);

const ignored = (schema: z.ZodString): z.ZodOptional<z.ZodString> =>
  schema.optional().describe('Ignored, so that an exported message can be given as it is.');

const importedFields = z.strictObject({
  from: id,
  type: id,
  body,
  sentAt: givenTime,
  editedAt: givenTime.optional(),
  extensions: stringMap().optional(),
  seq: seq.optional().describe("The message's number in the history that it comes from, by which replies name it."),
  replyTo: seq
    .optional()
    .describe(
      'The earlier message that this one replies to: the `seq` that was given for it if this one has a `seq` too, and otherwise its seq in this conversation.',
    ),
  mentions: ids(300).optional(),
  mentionsEveryone: z.boolean().optional(),
  to: manyIds.min(1).optional(),
  attachments: ids(20).optional().describe('The ids of files that have been uploaded to this broker.'),
  reactions: z
    .array(z.strictObject({ reaction: id, users: ids(MAX_IMPORTED_REACTIONS).min(1), count: count.optional() }))
    .max(100)
    .optional()
    .describe('Each reaction with all the users who gave it. `count`, if given, must be their number.'),
  delivery: z.enum(['counted', 'stored']).optional(),
  recalled: z
    .boolean()
    .optional()
    .describe('The message is stored as recalled, with no content. Its `body` may be left out or `null`.'),
  id: ignored(z.string()),
  conversation: ignored(z.string()),
  key: ignored(z.string()),
  origin: ignored(z.string()),
});

/** An export gives a recalled message no `body`, which every other imported message must have. */
const importedMessage = z.preprocess(
  (input) =>
    (input as { recalled?: unknown } | null)?.recalled === true ? { body: 'null', ...(input as object) } : input,
  importedFields,
);

export const dataMethods = {
  'data.export': reading(
    'server',
    'walk',
    "Exports all of a user's data, or all users' messages in a time range. With `Accept: application/jsonl` the " +
      'whole export is streamed.',
    {
      user: id.optional(),
      from: time.optional().describe('The start of the time range: the earliest `sentAt` to include.'),
      to: givenTime.optional().describe('The end of the time range, exclusive.'),
      ...pageParams,
    },
    { records: z.array(record), cursor: nextCursor },
  ),
  'data.import': method(
    'server',
    'batch',
    'Imports history from another service into an empty conversation, as delivered and read. Each call is atomic.',
    {
      conversation,
      user: id
        .optional()
        .describe('For a private or system conversation, the user from whose point of view `conversation` is named.'),
      after: seq.optional().describe('To continue a long import, the `seq` that the previous call returned.'),
      messages: z.array(importedMessage).min(1).max(1000).describe('The messages to import, oldest first.'),
    },
    { seq: seq.describe('The seq of the last imported message.') },
  ),
  'users.erase': essential(
    method(
      'server',
      'walk',
      'Disconnects a user, revokes their tokens, recalls all their messages and deletes their data. This cannot ' +
        'be undone.',
      { user: id },
      {
        done: z
          .boolean()
          .describe(
            'Whether the erasure has finished. After a few seconds it continues in the background, and the webhook ' +
              '`user.erased` reports its end.',
          ),
      },
    ),
  ),
};
