import { z } from 'zod';
import { reading } from '../method.js';
import { count, givenTime, id, model, nextCursor, pageParams, time } from '../schemas.js';

const auditRecord = model(
  'AuditRecord',
  'One administrative call. It holds ids, and never a secret or the content of a message.',
  z.object({
    id,
    at: time.describe('When the call ended.'),
    key: id.describe('The name of the API key. A key from the settings is named `apiKey` or `previousApiKey`.'),
    keySource: z.enum(['settings', 'api']).describe('Whether the key is a setting, or came from `apiKeys.create`.'),
    method: z.string(),
    target: z
      .record(z.string(), z.union([z.string(), z.number(), z.array(z.string())]))
      .describe('The params that name what the call was about, such as `user` or `group`. A list keeps 100 ids.'),
    omitted: count.optional().describe('How many ids were left out of the lists in `target`.'),
    as: id.optional().describe('The user on whose behalf the call was made.'),
    override: z.literal(true).optional(),
    error: z.string().optional().describe('The code of the error, if the call failed.'),
    unrecorded: count
      .optional()
      .describe(
        "How many of the key's refused calls before this one were over `audit.refusalsPerHour`, and have no record.",
      ),
  }),
);

export const auditMethods = {
  'audit.list': reading(
    'server',
    'search',
    'Lists the administrative calls of the last `audit.retentionMs`, newest first.',
    {
      key: id.optional().describe('Only the calls of the API key with this name.'),
      method: id.optional().describe('Only the calls of this method.'),
      target: z.string().min(1).max(1024).optional().describe('Only the calls that have this id in `target` or `as`.'),
      from: givenTime.optional().describe('Only the calls at or after this time.'),
      to: givenTime.optional().describe('Only the calls before this time.'),
      ...pageParams,
    },
    { records: z.array(auditRecord), cursor: nextCursor },
  ),
};
