import { z } from 'zod';
import { MAX_BODY_BYTES } from '../limits.js';
import { essential, method, reading } from '../method.js';
import { message } from '../models.js';
import { byteString, conversation, count, id, model, nextCursor, pageParams, seq, text, time } from '../schemas.js';

export const wordAction = model(
  'WordAction',
  'What a listed word does to a message: `block` refuses it, and `mask` replaces each character of the word ' +
    'with `*`.',
  z.enum(['block', 'mask']),
);

export const wordMatch = model(
  'WordMatch',
  'Where a listed word matches. `word` does not match inside a longer word, in scripts that put spaces ' +
    'between words. `anywhere` does.',
  z.enum(['word', 'anywhere']),
);

const listedWord = model(
  'ListedWord',
  'An entry of the word list.',
  z.object({
    word: z.string(),
    action: wordAction,
    match: wordMatch,
    source: z.enum(['api', 'file']),
    file: z.string().optional().describe('The path of the file that lists the word, as given in the settings.'),
  }),
);

const report = model(
  'Report',
  "A user's report of a message.",
  z.object({
    id,
    user: id.describe('The user who made the report.'),
    conversation: conversation.describe('The conversation, as the reporting user names it.'),
    seq: seq.describe('The seq of the reported message. 0 for a room message that is not stored.'),
    messageId: id,
    from: id.describe('The user who sent the message.'),
    reason: id,
    comment: z.string().optional(),
    reportedAt: time,
    resolvedAt: time.optional(),
    resolution: z.string().optional(),
    laterNotes: z
      .array(z.object({ at: time, note: z.string() }))
      .optional()
      .describe('The last 20 different notes that `reports.resolve` was given once the report was resolved.'),
    message: message
      .optional()
      .describe('The reported message in its current state. Absent once the broker no longer has it.'),
    reportedMessage: message
      .optional()
      .describe(
        'The message as it was when it was reported, without its reactions. Absent once its sender is erased, and in ' +
          'a report from a release that kept no copy.',
      ),
    changed: z
      .enum(['edited', 'recalled'])
      .optional()
      .describe('How the message has changed since `reportedMessage`. A change of its extensions counts as `edited`.'),
  }),
);

const words = z.array(z.string()).max(10_000).describe('Up to 10,000 words or phrases.');

export const moderationMethods = {
  'words.add': method(
    'server',
    'batch',
    'Adds words to the word list, or changes their `action` and `match`. The call returns once every node ' +
      'applies the change.',
    { words, action: wordAction, match: wordMatch.optional().describe('Where the words match. `word` by default.') },
    { added: count.describe('How many of the words were not listed before.') },
  ),
  'words.remove': essential(
    method(
      'server',
      'batch',
      'Removes words from the word list. Words that come from a file stay until the file is changed.',
      { words },
      { removed: count.describe('How many of the words were found and removed.') },
    ),
  ),
  'words.list': reading(
    'server',
    'page',
    'Lists the words added with `words.add`, followed by the words of each file.',
    pageParams,
    {
      words: z.array(listedWord),
      cursor: nextCursor,
    },
  ),
  'words.check': reading(
    'server',
    'fixed',
    'Checks a text against the word list, without sending it.',
    { text: byteString(MAX_BODY_BYTES) },
    {
      action: z.enum(['allow', 'mask', 'block']),
      text: z.string().optional().describe('The text as it would be delivered. Absent if it would be blocked.'),
      words: z.array(listedWord).describe('Up to 100 of the entries that matched.'),
    },
  ),

  'messages.report': method(
    'user',
    'fixed',
    'Reports a message that the user can see. Reporting it again changes nothing.',
    {
      conversation,
      seq: seq.optional(),
      id: id.optional().describe("In a room, the message's `id`, given instead of `seq`."),
      reason: id.describe('A reason that the app defines, such as `spam`.'),
      comment: text(1024).optional(),
    },
    { report: id },
  ),
  'reports.list': reading(
    'server',
    'page',
    'Lists reports, newest first.',
    {
      status: z.enum(['open', 'resolved']).optional().describe('Which reports to list. `open` by default.'),
      ...pageParams,
    },
    { reports: z.array(report), cursor: nextCursor },
  ),
  'reports.get': reading('server', 'fixed', 'Reads one report.', { report: id }, report.shape),
  'reports.resolve': method(
    'server',
    'fixed',
    'Closes a report, without changing the message. Resolving it again keeps the first resolution, and adds ' +
      'the new one to `laterNotes`.',
    {
      report: id,
      resolution: text(1024).optional().describe('A note of what was done.'),
    },
    { alreadyResolved: z.boolean().describe('Whether an earlier call had resolved the report.') },
  ),
};
