import { z } from 'zod';
import { essential, method, reading } from '../method.js';
import { givenTime, id, model, nextCursor, pageParams, time } from '../schemas.js';

const MAX_OVERLAP_MS = 365 * 86_400_000;

const scope = model(
  'Scope',
  'Which methods an API key may call: `all` of them, only those that `read`, or only those that `send`.',
  z.enum(['all', 'read', 'send']),
);

const apiKey = model(
  'ApiKey',
  'An API key, without its secret.',
  z.object({
    name: id,
    scope,
    createdAt: time,
    expiresAt: time.optional(),
    rotatedAt: time.optional(),
    overlapEndsAt: time
      .optional()
      .describe('When the secret from before a rotation stops working. Present only while it still works.'),
  }),
);

const apiKeyWithSecret = { ...apiKey.shape, key: z.string().describe('The secret. The broker keeps only its hash.') };

export const apiKeyMethods = {
  'apiKeys.create': method(
    'server',
    'fixed',
    'Creates an API key. The result holds its secret, which cannot be read again.',
    {
      name: id,
      scope,
      expiresAt: givenTime.optional().describe('When the key expires. By default it works until it is revoked.'),
    },
    apiKeyWithSecret,
  ),
  'apiKeys.list': reading(
    'server',
    'page',
    'Lists the keys made with `apiKeys.create`, including expired ones.',
    pageParams,
    {
      keys: z.array(apiKey),
      cursor: nextCursor,
    },
  ),
  'apiKeys.rotate': method(
    'server',
    'fixed',
    'Gives an API key a new secret. The result holds the secret, which cannot be read again.',
    {
      name: id,
      overlapMs: z
        .int()
        .nonnegative()
        .max(MAX_OVERLAP_MS)
        .describe("The longest time for which the key's earlier secrets keep working."),
      expiresAt: givenTime.optional().describe('When the key expires. By default its expiry does not change.'),
    },
    apiKeyWithSecret,
  ),
  'apiKeys.revoke': essential(
    method('server', 'fixed', 'Deletes an API key. All its secrets stop working at once.', { name: id }),
  ),
};
