import { z } from 'zod';
import type { ErrorInfo } from './error-info.js';
import { count, time } from './schemas.js';

export const errorInfo = z
  .object({
    reason: z.string().optional(),
    field: z.string().optional(),
    limit: count.optional(),
    until: time.optional(),
    text: z.string().optional(),
    conversation: z.string().optional(),
    after: count.optional(),
    before: count.optional(),
  } satisfies Record<keyof ErrorInfo, z.ZodType>)
  .describe('What an app needs to put the error in its own words.');

/** An error inside a result or an event. */
export const failure = z.object({
  code: z.string(),
  message: z.string(),
  retryable: z.boolean(),
  retryAfterMs: count.optional(),
  info: errorInfo.optional(),
});
