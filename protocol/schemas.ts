import { z } from 'zod';
import { ID_RULE, isId, parseConversation } from './ids.js';
import { MAX_PAGE_ITEMS } from './limits.js';

/** The schemas that have a name in the SDKs' types, in OpenAPI and on the reference page. */
export const models = new Map<z.ZodType, string>();

export function model<Schema extends z.ZodType>(name: string, description: string, schema: Schema): Schema {
  const described = schema.describe(description);
  models.set(described, name);
  return described;
}

export const id = z.string().refine(isId, `must be ${ID_RULE}`);
export const seq = z.int().nonnegative();
export const count = z.int().nonnegative();
export const time = z.int().nonnegative();
export const pageLimit = z
  .int()
  .positive()
  .transform((limit) => Math.min(limit, MAX_PAGE_ITEMS))
  .describe(`A page holds at most ${MAX_PAGE_ITEMS} items, whatever is asked.`);

const CENTURY_MS = 100 * 365 * 86_400_000;
export const durationMs = z.int().positive().max(CENTURY_MS);
export const durationSeconds = z
  .int()
  .positive()
  .max(CENTURY_MS / 1000);

export const conversation = z
  .string()
  .refine(
    (text) => parseConversation(text) !== undefined,
    `must be user:ID, group:ID, group:ID/CHANNEL, room:ID or system:ID, where an id is ${ID_RULE}`,
  );

export const body = model(
  'Body',
  'Any JSON value of up to 128 KB. On the binary subprotocol, a string that holds its JSON text.',
  z.string(),
);

export const platform = model(
  'Platform',
  'Which slots a device competes for.',
  z.enum(['mobile', 'desktop', 'web', 'other']),
);

export const delivery = model(
  'Delivery',
  '`counted` is stored and unread. `stored` is not unread. `command` reaches offline devices, but is in no history ' +
    'or count. `transient` goes to online devices only, and is never stored.',
  z.enum(['counted', 'stored', 'command', 'transient']),
);

export const message = model(
  'Message',
  'A message, as one user sees it.',
  z.object({
    id: z.string().describe('Never repeats, even after a restore.'),
    conversation,
    seq: seq.describe('Its place in the conversation. 0 if it is not stored.'),
    from: id,
    type: id,
    body: body.optional(),
    sentAt: time.describe("By the broker's clock."),
    key: id.optional(),
    delivery: delivery.optional().describe('Absent when it is `counted`.'),
    origin: z.literal('server').optional().describe('Set when an app server sent it.'),
  }),
);

export const messageEvent = z.object({ event: z.literal('message'), params: message });

export const device = model(
  'Device',
  'A device that is signed in.',
  z.object({
    device: id,
    platform,
    online: z.boolean(),
    signedInAt: time,
    lastSeenAt: time.describe('When it last connected or disconnected.'),
  }),
);
