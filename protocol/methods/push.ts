import { z } from 'zod';
import { KEY_BYTES, KEY_IN_BASE64 } from '../crypto.js';
import { essential, method, reading } from '../method.js';
import { language, levelOrDefault, notifyLevel, pushOutcome, pushStatus, quietHours } from '../push-models.js';
import { conversation, id, seq } from '../schemas.js';

const device = id
  .optional()
  .describe('The target device. An app server must name it, and a device can name only itself.');
const voip = z.boolean().optional().describe("Selects the device's second token, which is for APNs VoIP pushes.");

export const pushMethods = {
  'push.providers': reading(
    'anyone',
    'fixed',
    'Lists the push providers that a device can register with.',
    {},
    {
      providers: z.array(
        z.object({
          provider: id,
          type: z.string(),
          publicKey: z.string().optional().describe('For Web Push: the `applicationServerKey`.'),
        }),
      ),
    },
  ),
  'push.register': method(
    'user',
    'fixed',
    "Registers a device's push token. Any other device that has the same token loses it.",
    {
      provider: id.describe("The provider's name, as listed by `push.providers`."),
      token: z
        .string()
        .min(1)
        .max(4096)
        .describe('The push token from the vendor. For Web Push, the JSON of the subscription.'),
      voip,
      language: language.optional(),
      device,
    },
  ),
  'push.unregister': essential(
    method('user', 'fixed', "Deletes a device's push tokens, or with `voip` only its VoIP token.", { voip, device }),
  ),
  'push.pair': method(
    'device',
    'fixed',
    'Exchanges a new key with the device. All its pushes are then sealed (encrypted) with that key.',
    { publicKey: z.string().regex(KEY_IN_BASE64, `must be ${KEY_BYTES} bytes in base64`) },
    { publicKey: z.string(), encrypted_data: z.string() },
  ),
  'push.unpair': essential(method('user', 'fixed', 'Deletes the key that `push.pair` gave a device.', { device })),
  'push.configure': method(
    'user',
    'fixed',
    "Changes the user's push settings. Fields that are left out do not change.",
    {
      private: levelOrDefault.optional(),
      groups: levelOrDefault.optional(),
      system: levelOrDefault.optional(),
      quietHours: z
        .union([quietHours, z.literal(false)])
        .optional()
        .describe("The user's quiet hours, or `false` to remove them."),
      hidePreviews: z.boolean().optional(),
    },
  ),
  'push.settings': reading(
    'user',
    'fixed',
    "Reads the user's push settings, which `push.configure` changes.",
    {},
    {
      private: notifyLevel.optional(),
      groups: notifyLevel.optional(),
      system: notifyLevel.optional(),
      quietHours: quietHours.optional(),
      hidePreviews: z.boolean(),
    },
  ),
  'push.report': method(
    'user',
    'fixed',
    'Reports that a device has shown a notification, or that the user has clicked it.',
    {
      conversation,
      seq,
      event: z.enum(['shown', 'clicked']),
      device,
    },
  ),
  'push.explain': reading(
    'server',
    'page',
    "Explains what happened to a message's push on each of a user's devices, and why.",
    { user: id, conversation: conversation.describe('The conversation, as `user` names it.'), seq },
    {
      devices: z.array(pushOutcome),
      status: pushStatus.optional().describe('Why there was no push, if the user has no device.'),
    },
  ),
  'push.test': method(
    'server',
    'walk',
    "Sends one test push to each of a user's devices, regardless of the user's settings. It never retries or " +
      'deletes a token.',
    {
      user: id,
      voip: z
        .boolean()
        .optional()
        .describe('Tests the VoIP tokens instead. iOS requires the app to report a call for each such push.'),
    },
    {
      results: z.array(
        z.object({
          device: id,
          provider: id,
          outcome: z.enum(['accepted', 'dead', 'retry', 'failed']),
          detail: z.string().describe("The vendor's response."),
        }),
      ),
    },
  ),
};
