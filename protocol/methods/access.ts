import { z } from 'zod';
import { essential, method, reading } from '../method.js';
import { device, knownDevice } from '../models.js';
import { language } from '../push-models.js';
import { count, durationSeconds, id, optionalDurationMs, platform, time } from '../schemas.js';

const token = z.string().min(1).max(8192);

const deviceState = {
  foreground: z
    .boolean()
    .optional()
    .describe(
      'Whether the app is in the foreground. A new connection counts as in the foreground unless it says otherwise.',
    ),
  language: language.optional().describe("The device's language tag, which selects the language of its pushes."),
};

export const accessMethods = {
  connect: method(
    'device',
    'walk',
    'Signs the device in. It must be the first request on a socket.',
    {
      token,
      device: id,
      platform,
      reconnect: z
        .boolean()
        .optional()
        .describe('True for an automatic reconnect, as opposed to a login that the user asked for.'),
      epoch: id.optional().describe("The epoch that the client's seqs belong to."),
      ...deviceState,
      attempt: z
        .strictObject({ series: id, number: count })
        .optional()
        .describe(
          "Numbers a client's connection attempts, so that an abandoned attempt that arrives late cannot replace a " +
            'later one in the same `series`.',
        ),
      receiptCursor: z
        .string()
        .max(200)
        .optional()
        .describe('From the last `synced` event. The broker then leaves out the receipts that came before that event.'),
    },
    {
      user: id,
      epoch: id.describe(
        "The broker's epoch. If it differs from the one that the client has, the client must discard every seq.",
      ),
      knownSince: time.describe(
        "When the broker's record of this device began. If it changes, the broker had forgotten the device, and " +
          'catch-up does not send everything that the device missed.',
      ),
      heartbeatMs: count,
      limits: z.object({
        sendsPerSecond: z.number().describe('The sustained rate of sends that is allowed. 0 means no limit.'),
        sendBurst: count,
        bodyBytes: count,
        frameBytes: count,
        keyWindowMs: count.describe("How long the broker remembers a send's deduplication key."),
        recallWindowMs: count
          .optional()
          .describe('How long after sending a message its sender may recall it. Older brokers leave it out.'),
      }),
      expiresAt: time.describe('When the token expires.'),
      now: time.describe("The current time by the broker's clock."),
    },
  ),
  ping: essential(method('device', 'fixed', 'Answers at once, ahead of any requests that are waiting.', {})),
  'tokens.renew': essential(
    method(
      'device',
      'fixed',
      'Replaces the token of an open connection with a newer one.',
      { token },
      { expiresAt: time },
    ),
  ),
  'tokens.issue': essential(
    method(
      'server',
      'fixed',
      'Issues a token for a user, who need not exist yet.',
      {
        user: id,
        ttlSeconds: durationSeconds.optional().describe('How long the token is valid. 30 days by default.'),
        device: id.optional().describe('Binds the token to one device.'),
      },
      { token, expiresAt: time },
    ),
  ),
  'tokens.revoke': essential(
    method(
      'server',
      'fixed',
      'Revokes every token issued to a user so far, and disconnects their devices. Answers within a second.',
      { user: id },
    ),
  ),
  'users.ban': essential(
    method('server', 'fixed', 'Disconnects a user and refuses their connections until the ban ends.', {
      user: id,
      durationMs: optionalDurationMs,
    }),
  ),
  'users.unban': method('server', 'fixed', "Lifts a user's ban.", { user: id }),
  'users.standing': reading(
    'server',
    'fixed',
    "Reads a user's ban and all their devices, oldest login first. An unknown user has no ban and no devices.",
    { user: id },
    {
      bannedUntil: time
        .optional()
        .describe('When the ban ends, or 2^53 - 1 if it has no end. Absent unless the user is banned.'),
      devices: z.array(knownDevice),
    },
  ),
  'devices.list': reading(
    'user',
    'fixed',
    'Lists the devices that are signed in, oldest login first.',
    {},
    {
      devices: z.array(device),
    },
  ),
  'devices.update': essential(
    method(
      'device',
      'fixed',
      'Reports that the app has moved to the foreground or background, or has changed its language.',
      deviceState,
    ),
  ),
  'devices.signOut': essential(
    method(
      'user',
      'fixed',
      'Disconnects a device, frees its slot and revokes the tokens bound to it. Answers within a second.',
      { device: id.optional().describe('The device to sign out. By default, the calling device.') },
    ),
  ),
};
