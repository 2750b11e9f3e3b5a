import { z } from 'zod';
import { LANGUAGE_TAG } from './ids.js';
import { fitsIn } from './limits.js';
import { byteString, count, durationMs, id, model, stringMap, time } from './schemas.js';

const MAX_OPTIONS_BYTES = 8192;

export const notifyLevel = model(
  'NotifyLevel',
  'Which messages cause a push. `mentions` covers both mentions of the user and mentions of everyone. A reply to ' +
    "the user's message counts as a mention of the user.",
  z.enum(['all', 'mentions', 'mentionsOfMe', 'mentionsOfEveryone', 'none']),
);

export const levelOrDefault = z
  .union([notifyLevel, z.literal('default')])
  .describe('A notification level, or `default` to unset it.');

export const language = z.string().regex(LANGUAGE_TAG, 'must be a language tag, such as en or zh-Hans-CN');

const jsonMap = z.record(z.string(), z.unknown());

export const pushOptions = model(
  'PushOptions',
  'How a message is pushed. The options may take up to 8 KB as JSON.',
  z
    .strictObject({
      title: z.string().optional(),
      body: z.string().optional(),
      template: id
        .optional()
        .describe("The name of a template, which supplies a missing `title` or `body` in each device's language."),
      variables: stringMap().optional().describe("The values of the template's variables."),
      data: jsonMap
        .optional()
        .describe('Custom data for the app that receives the push. An integer of 2^53 or more must be a string.'),
      sound: byteString(128)
        .optional()
        .describe('The name of the sound to play: `default` unless given, or an empty string for none.'),
      image: byteString(1024).optional().describe('The URL of an image to show in the notification.'),
      collapseKey: id
        .optional()
        .describe('With this key, the push replaces only the pushes in its conversation that have the same key.'),
      ttlMs: durationMs.optional().describe('How long after the message is sent its push may still go out.'),
      priority: z.enum(['high', 'normal']).optional(),
      silent: z.boolean().optional().describe('Wakes the app with `data`, and shows nothing.'),
      voip: z
        .boolean()
        .optional()
        .describe("Sends the push to the device's VoIP token, if it has one. Cannot be combined with `silent`."),
      vendor: z
        .record(z.string(), jsonMap)
        .optional()
        .describe("Extra fields for the vendor's request, keyed by provider type."),
    })
    .superRefine((options, context) => {
      const fault = isSmallJson(options)
        ? findLossyValue(options, [])
        : { path: [], message: `must be plain JSON of at most ${MAX_OPTIONS_BYTES} bytes` };
      if (fault) context.addIssue({ code: 'custom', ...fault });
    }),
);

function isSmallJson(value: unknown): boolean {
  try {
    return fitsIn(JSON.stringify(value), MAX_OPTIONS_BYTES);
  } catch {
    return false;
  }
}

/**
 * Finds a value that would not reach the app as it was sent. Unlike a body, the options are parsed on arrival, so by
 * now a large number has already been rounded.
 */
function findLossyValue(value: unknown, path: string[]): { path: string[]; message: string } | undefined {
  if (typeof value === 'number' && !(Math.abs(value) <= Number.MAX_SAFE_INTEGER)) {
    return { path, message: `a number beyond ±${Number.MAX_SAFE_INTEGER} would be rounded; send it as a string` };
  }
  if (value instanceof Uint8Array) return { path, message: 'JSON cannot hold bytes; send them as a string' };
  if (typeof value !== 'object' || value === null) return undefined;
  for (const [key, item] of Object.entries(value)) {
    path.push(key);
    const fault = findLossyValue(item, path);
    if (fault) return fault;
    path.pop();
  }
  return undefined;
}

function isTimeZone(timeZone: string): boolean {
  try {
    return Boolean(new Intl.DateTimeFormat('en', { timeZone }));
  } catch {
    return false;
  }
}

const timeOfDay = z.string().regex(/^([01]\d|2[0-3]):[0-5]\d$/, 'must be like 07:30, from 00:00 to 23:59');

const window = z
  .strictObject({
    start: timeOfDay,
    end: timeOfDay.describe('The end of the window, exclusive.'),
    timeZone: z.string().max(64).refine(isTimeZone, 'must be an IANA time zone, such as Europe/Lisbon'),
  })
  .refine(({ start, end }) => start !== end, { message: 'must differ from start', path: ['end'] });

export const dailyWindow = model('DailyWindow', 'A daily window, which may cross midnight.', window);

export const quietHours = model(
  'QuietHours',
  'A daily window in which a user is not pushed to. It may cross midnight.',
  window.safeExtend({
    mode: z
      .enum(['drop', 'hold'])
      .optional()
      .describe('`drop`, the default, discards pushes during quiet hours. `hold` sends them when the quiet hours end.'),
    level: notifyLevel.optional().describe('Which messages are still pushed during quiet hours. `none` by default.'),
  }),
);

export const pushStatus = model(
  'PushStatus',
  'What happened to a push, or why there was none. The push guide explains each status.',
  z.enum([
    'accepted',
    'waiting',
    'held',
    'retrying',
    'delivered',
    'read',
    'collapsed',
    'muted',
    'quiet_hours',
    'recalled',
    'expired',
    'failed',
    'token_dead',
    'no_token',
    'not_wanted',
    'not_recipient',
    'unknown',
    'banned',
    'blocked',
    'provider_removed',
    'retries_exhausted',
  ]),
);

export const pushOutcome = model(
  'PushOutcome',
  "What happened to a message's push on one device.",
  z.object({
    device: id,
    status: pushStatus,
    at: time.optional().describe('When the status was recorded.'),
    provider: id.optional(),
    detail: z.string().optional().describe("The vendor's last response, or the setting that caused this status."),
    attempts: count.optional(),
    delayedBy: z
      .enum(['vendor', 'quiet_hours', 'queue'])
      .optional()
      .describe(
        'With `delivered` or `read`: why the push had not been sent by then. The vendor was failing, quiet hours held it, or it was overdue in the queue.',
      ),
    ignored: z
      .array(z.object({ option: z.string(), reason: z.string() }))
      .optional()
      .describe("The sender's push options that were not honoured when the push was attempted, each with the reason."),
    dueAt: time.optional().describe('When the next attempt is due. Present only while the push is waiting.'),
    shownAt: time.optional(),
    clickedAt: time.optional(),
    delivered: z
      .boolean()
      .describe('Whether the device has acknowledged the message on a socket, or a `gap` that skipped it.'),
  }),
);
