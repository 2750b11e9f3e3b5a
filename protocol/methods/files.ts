import { z } from 'zod';
import { essential, method, reading, sending } from '../method.js';
import { byteString, conversation, count, id, seq, text, time } from '../schemas.js';

const file = id;

const fileInfo = {
  file,
  name: z.string().optional(),
  mimeType: z.string(),
  sizeBytes: count,
  createdAt: time,
  expiresAt: time.describe('When the file will be deleted, unless another message attaches it.'),
};

const link = {
  url: z.string().describe("A path relative to the broker's address, or an absolute URL if `files.publicUrl` is set."),
  urlExpiresAt: time,
};

const upload = {
  ...fileInfo,
  ...link,
  partBytes: count.describe(
    'The size of a part. A `PUT` to `url` carries one or more whole parts, and only the last part may be shorter.',
  ),
  receivedBytes: count.describe('The `offset` of the next `PUT`. The upload is finished when this is `sizeBytes`.'),
};

const messageRef = {
  conversation: conversation
    .optional()
    .describe('The conversation of a message that attaches the file. Without it, the broker searches for one.'),
  seq: seq.optional().describe('The seq of a message that attaches the file.'),
};

export const fileMethods = {
  'files.create': sending(
    'anyone',
    'fixed',
    "Starts an upload, which counts towards the user's quota. Without `as`, the file belongs to the app.",
    {
      sizeBytes: count,
      name: text(255)
        .refine((name) => /^[^\p{Cc}\p{Cs}]+$/u.test(name), 'must be well-formed text without control characters')
        .optional(),
      mimeType: byteString(255)
        .regex(/^[\w.+-]+\/[\w.+-]+(;[ -~]*)?$/, 'must be like image/png')
        .optional(),
      key: id.optional().describe('A deduplication key. A retry with the same key returns the same upload.'),
    },
    upload,
  ),
  'files.resume': sending(
    'anyone',
    'fixed',
    'Returns the progress of an upload, and a new upload link.',
    { file },
    upload,
  ),
  'files.cancel': essential(
    sending('anyone', 'fixed', 'Deletes an upload, finished or not, that no message attaches.', { file }),
  ),
  'files.link': reading(
    'anyone',
    'search',
    'Returns a download link to the uploader, or to a user who can see a message that attaches the file.',
    { file, ...messageRef },
    { ...fileInfo, ...link },
  ),
  'files.usage': reading(
    'user',
    'fixed',
    'Reads how much of their file quota the user has used.',
    {},
    { usedBytes: count, quotaBytes: count.describe("The user's quota. 0 means no limit.") },
  ),
  'files.remove': essential(method('server', 'fixed', 'Deletes a file, even if messages attach it.', { file })),
};
