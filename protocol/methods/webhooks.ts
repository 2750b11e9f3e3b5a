import { z } from 'zod';
import { essential, method, reading } from '../method.js';
import { count, id, ids, nextCursor, pageParams, time } from '../schemas.js';

const selection = {
  ids: ids(1000).optional().describe('The ids of failed webhooks, from `webhooks.failed`. By default, all of them.'),
  endpoint: id.optional().describe('Selects only the failed webhooks of this endpoint.'),
};

export const webhookMethods = {
  'webhooks.list': reading(
    'server',
    'walk',
    'Lists the endpoints configured in the setting `webhooks`, each with its state over all nodes.',
    {},
    {
      endpoints: z.array(
        z.object({
          name: id,
          origin: z.string().describe("The origin of the endpoint's URL."),
          events: z.array(z.string()),
          state: z
            .enum(['untried', 'healthy', 'retrying', 'failing'])
            .describe(
              '`failing` means that the last attempt failed. `retrying` means that it succeeded, but other webhooks wait for a retry.',
            ),
          backlog: count.describe('How many webhooks wait to be posted.'),
          isBacklogPartial: z.boolean().optional().describe('The backlog is too large to count, and may be greater.'),
          failingSince: time.optional().describe('Since when every attempt has failed.'),
          lastError: z.object({ at: time, detail: z.string() }).optional(),
          lastAcceptedAt: time.optional(),
        }),
      ),
    },
  ),
  'webhooks.failed': reading(
    'server',
    'batch',
    'Lists the webhooks that the broker gave up on, oldest first.',
    pageParams,
    {
      webhooks: z.array(
        z.object({
          id,
          endpoint: id,
          type: z.string(),
          webhookId: z.string().describe('The `webhook-id` header with which it was posted.'),
          about: z
            .record(z.string(), z.string())
            .describe('The ids in its data, such as `conversation`, `seq` and `user`.'),
          timestamp: time,
          failedAt: time,
          detail: z.string().describe('Why the last attempt failed.'),
        }),
      ),
      cursor: nextCursor,
    },
  ),
  'webhooks.replay': method(
    'server',
    'walk',
    'Posts failed webhooks again, with their original `webhook-id`. Each is queued behind the pending webhooks ' +
      'of its conversation.',
    { ...selection, to: id.optional().describe('An endpoint to post the webhooks to, instead of their original one.') },
    {
      count,
      skipped: count
        .optional()
        .describe(
          'How many were left as they are, because their endpoint is no longer in the settings. Replay them with `to`.',
        ),
    },
  ),
  'webhooks.discard': essential(
    method('server', 'walk', 'Deletes failed webhooks without posting them.', selection, { count }),
  ),
};
