import { z } from 'zod';
import { essential, method, reading } from '../method.js';
import { device, presence, profile } from '../models.js';
import {
  byteString,
  id,
  ids,
  manyIds,
  nextCursor,
  optionalDurationMs,
  pageParams,
  stringMap,
  text,
  time,
} from '../schemas.js';

const user = id;
const userPage = { users: z.array(id), cursor: nextCursor };
const presences = { users: z.array(presence) };
const scope = z.enum(['groups', 'rooms']);
export const reachPolicy = z.enum(['anyone', 'contacts']);
const mode = z
  .enum(['block', 'allow'])
  .describe(
    'Who may write to the user and see their presence: everyone not on the block list (`block`), or only those ' +
      'on the allow list (`allow`).',
  );

export const userMethods = {
  'users.presence': reading(
    'server',
    'batch',
    'Reads which of the users are connected at this moment, even if they hide their presence.',
    { users: ids(1000) },
    {
      users: z.array(
        z.object({
          user,
          online: z.boolean(),
          devices: z.array(device).describe("The user's devices that are online."),
          lastSeenAt: time.optional(),
        }),
      ),
    },
  ),
  'presence.get': reading(
    'user',
    'batch',
    'Reads the presence of users, as far as the calling user may see it.',
    { users: ids(1000) },
    presences,
  ),
  'presence.subscribe': essential(
    method(
      'device',
      'batch',
      'Reads presence as `presence.get` does, and subscribes to its changes. A connection can subscribe to up to ' +
        '1,000 users.',
      { users: manyIds },
      presences,
    ),
  ),
  'presence.unsubscribe': essential(
    method('device', 'fixed', 'Unsubscribes from the presence of users.', { users: manyIds }),
  ),

  'users.block': essential(method('user', 'fixed', "Adds a user to the calling user's block list.", { user })),
  'users.unblock': method('user', 'fixed', "Removes a user from the calling user's block list.", { user }),
  'users.blocked': reading('user', 'search', "Reads the calling user's block list.", pageParams, userPage),
  'users.allow': method('user', 'fixed', "Adds a user to the calling user's allow list.", { user }),
  'users.disallow': method('user', 'fixed', "Removes a user from the calling user's allow list.", { user }),
  'users.allowed': reading('user', 'search', "Reads the calling user's allow list.", pageParams, userPage),
  'privacy.set': method(
    'user',
    'fixed',
    "Chooses whether the block list or the allow list applies, or hides the user's presence from everyone.",
    {
      mode: mode.optional(),
      hidePresence: z.boolean().optional(),
    },
  ),
  'privacy.get': reading(
    'user',
    'fixed',
    "Reads the user's privacy settings, from both `privacy.set` and `users.restrict`.",
    {},
    { mode, hidePresence: z.boolean(), writeFirst: reachPolicy, watchPresence: reachPolicy },
  ),

  'users.restrict': method(
    'server',
    'fixed',
    "Sets who may write to a user or see their presence, overriding the broker's `policy` settings.",
    {
      user,
      writeFirst: reachPolicy.optional().describe('Who may start a private chat with the user.'),
      watchPresence: reachPolicy.optional().describe("Who may see the user's presence."),
    },
  ),
  'contacts.add': method('server', 'batch', "Adds users to a user's contacts. The relation is not mutual.", {
    user,
    contacts: manyIds,
  }),
  'contacts.remove': essential(
    method('server', 'batch', "Removes users from a user's contacts.", { user, contacts: manyIds }),
  ),
  'contacts.list': reading('user', 'search', "Lists the user's contacts.", pageParams, userPage),
  'users.mute': essential(
    method('server', 'fixed', 'Stops a user from writing in all groups, or in all rooms.', {
      user,
      scope,
      durationMs: optionalDurationMs,
    }),
  ),
  'users.unmute': method('server', 'fixed', 'Lifts the mute that `users.mute` set for a scope.', { user, scope }),

  'profiles.set': method(
    'user',
    'fixed',
    "Changes the user's profile. An empty `name` or `avatar` removes that field.",
    {
      name: text(256).optional(),
      avatar: byteString(1024).optional().describe("The URL of the user's picture."),
      fields: stringMap().optional().describe('Replaces the custom fields, which may take up to 3 KB in total.'),
    },
  ),
  'profiles.get': reading(
    'anyone',
    'page',
    'Reads the profiles of up to 100 users.',
    { users: ids(100) },
    { profiles: z.array(profile) },
  ),
};
