import { z } from 'zod';
import { count, id, model, text, time } from './schemas.js';

export const funnel = model(
  'Funnel',
  'How many users have reached each stage of a campaign. A user counts once at each stage.',
  z.object({
    targeted: count.describe('Users in the audience whom the campaign has processed so far.'),
    delivered: count.describe('Users who have read the message, or whose device has acknowledged or reported it.'),
    pushed: count.describe('Users whose push a vendor has accepted.'),
    shown: count,
    clicked: count,
    expired: count.describe(
      'Users for whom the message expired, or was replaced by a newer campaign, before delivery.',
    ),
    failed: count.describe('Users whose push a vendor has permanently refused.'),
  }),
);

export const campaignKind = z
  .enum(['message', 'notification', 'silent'])
  .describe('What the campaign sends: a stored system message, a notification only, or silent data.');

export const campaign = model(
  'Campaign',
  'A campaign and its progress.',
  z.object({
    campaign: id,
    set: id.optional(),
    account: id,
    kind: campaignKind,
    summary: z.string().describe("The start of the campaign's text."),
    state: z
      .enum(['scheduled', 'sending', 'sent', 'expired', 'cancelled'])
      .describe("`expired` means that the campaign's lifetime ended before it was sent to the whole audience."),
    createdAt: time,
    startAt: time,
    expiresAt: time,
    audienceSize: count
      .optional()
      .describe(
        'How many users were in the audience at the start, once they have been counted. When the campaign has been through them all, it equals `funnel.targeted`.',
      ),
    funnel,
  }),
);

const MAX_LIFETIME_DAYS = 14;
export const MAX_LIFETIME_MS = MAX_LIFETIME_DAYS * 86_400_000;
export const lifetimeMs = z.int().positive().max(MAX_LIFETIME_MS, `must be at most ${MAX_LIFETIME_DAYS} days`);

export const escalation = model(
  'Escalation',
  'Fires the webhook `message.undelivered` for each user who has not received the message within `afterMs`.',
  z.strictObject({
    afterMs: lifetimeMs,
    text: text(4096).optional().describe("The `text` of the webhook. By default, the text of the message's push."),
  }),
);
