import { z } from 'zod';
import { conversation, count, message, seq } from './schemas.js';

const event = <Params extends z.ZodType>(
  description: string,
  params: Params,
): { description: string; params: Params } => ({ description, params });

/** What the broker tells a device without being asked. */
export const events = {
  message: event('A message. The device that sent it gets the result of its send instead.', message),
  gap: event(
    'Catch-up skipped the entries between two seqs, for their number or age. Acknowledge `before - 1`.',
    z.object({ conversation, after: seq, before: seq }),
  ),
  synced: event('The backlog has all been sent. It comes once on each connection.', z.object({})),
  bye: event(
    'The broker is about to close the socket.',
    z.object({
      code: z.string(),
      message: z.string(),
      retryable: z.boolean(),
      retryAfterMs: count.optional().describe('How long to wait before reconnecting.'),
    }),
  ),
};

export type EventName = keyof typeof events;
export type EventParams<Name extends EventName> = z.output<(typeof events)[Name]['params']>;
export type Message = EventParams<'message'>;
