import { z } from 'zod';
import { levelOrDefault, notifyLevel } from './push-models.js';
import { body, conversation, count, delivery, groupId, id, model, platform, seq, stringMap, time } from './schemas.js';

export const replyTo = z
  .union([seq, id])
  .describe('The message that this one replies to: its `seq`, or in a room its `id`.');

export const message = model(
  'Message',
  'A message, as one user sees it.',
  z.object({
    id: z.string().describe("The message's unique id. An id is never reused, even after a restore."),
    conversation,
    seq: seq.describe(
      "The message's position in the conversation. 0 for a transient message, and for a live one in a room.",
    ),
    from: id,
    type: id,
    body: body.optional().describe('The content. Absent once the message is recalled.'),
    sentAt: time.describe("When the message was sent, by the broker's clock."),
    key: id.optional(),
    delivery: delivery.optional().describe('How the message is stored and counted. Absent means `counted`.'),
    origin: z.literal('server').optional().describe('Set when an app server sent the message.'),
    mentions: z.array(id).optional(),
    mentionsEveryone: z.literal(true).optional(),
    to: z.array(id).optional().describe('If present, only these members and the sender can see the message.'),
    replyTo: replyTo.optional(),
    extensions: stringMap().optional(),
    attachments: z.array(id).optional().describe('The ids of the attached files.'),
    reactions: z
      .array(z.object({ reaction: id, count, users: z.array(id) }))
      .optional()
      .describe('The reactions to the message. Each lists up to 20 of the users who gave it.'),
    editedAt: time.optional(),
    recalled: z.literal(true).optional(),
  }),
);

export const update = model(
  'Update',
  'A change to a message.',
  z.object({
    conversation,
    seq: seq.describe('The seq of the change itself. 0 in a room, and when a campaign is withdrawn.'),
    user: z.string().describe('The user who made the change. Empty after `messages.takeDown`, which no user makes.'),
    message,
  }),
);

const muteEnd = (where: string) =>
  time.optional().describe(`When the user's mute ${where} ends, or 2^53 - 1 if it has no end. For app servers only.`);

/** The mutes of a member of a group or a room. */
export const memberMutes = {
  mutedUntil: muteEnd('here'),
  mutedEverywhereUntil: muteEnd('from `users.mute`'),
};

/** The result of a method that lifts a ban or a mute. */
export const lifting = { lifted: z.boolean().describe('False if there was nothing to lift.') };

export const groupChange = model(
  'GroupChange',
  'A change to a group. After `updated` or `channels`, read the group or its channels again.',
  z.object({
    conversation,
    seq,
    change: z.enum(['added', 'removed', 'left', 'updated', 'channels']),
    users: z.array(id).optional().describe('Up to 100 of the users who were added, were removed or left.'),
    size: count.describe('How many members the group has after the change.'),
  }),
);

export const conversationSettings = z.object({
  pinned: z.boolean().optional(),
  hidden: z.boolean().optional().describe('Hides the conversation from the list until its next message.'),
  draft: z.string().optional(),
  tags: z.array(id).optional(),
  notify: levelOrDefault.optional(),
});

export const ownChange = model(
  'OwnChange',
  "A change to the user's own state. `read`, `deleted` and `settings` include the new values. `joined`, " +
    '`left` and `access` (a change of channels or of a mute) name a group. After `profile`, `privacy` or ' +
    '`push`, read those settings again.',
  z.object({
    seq,
    change: z.enum(['read', 'deleted', 'settings', 'joined', 'left', 'access', 'profile', 'privacy', 'push']),
    conversation: conversation.optional(),
    reason: z
      .enum(['left', 'removed', 'dissolved'])
      .optional()
      .describe('With `left`: whether the user chose to leave, was removed, or the group was dissolved.'),
    readSeq: seq.optional(),
    seqs: z.array(seq).optional().describe('The seqs of the messages that were deleted.'),
    through: seq.optional().describe('Every message up to and including this seq was deleted.'),
    settings: conversationSettings.optional().describe('The conversation settings that changed.'),
    user: id.optional().describe('The user who was added to, or removed from, the block list, allow list or contacts.'),
  }),
);

export const logEvent = model(
  'LogEvent',
  'An event that has a seq, and is kept for devices that are offline.',
  z.union([
    z.object({ event: z.literal('message'), params: message }),
    z.object({ event: z.literal('update'), params: update }),
    z.object({ event: z.literal('group'), params: groupChange }),
    z.object({ event: z.literal('self'), params: ownChange }),
  ]),
);

export const conversationSummary = model(
  'Conversation',
  "A conversation in a user's list.",
  z.object({
    conversation,
    unread: count,
    mentions: count.describe('How many of the unread messages mention the user or everyone.'),
    readSeq: seq,
    lastMessage: message.optional(),
    activeAt: time
      .optional()
      .describe(
        'Without a `lastMessage`, the time by which the list is ordered: when the user joined or last changed its settings.',
      ),
    ...conversationSettings.shape,
    name: z.string().optional().describe('The name of the group or channel.'),
    receipts: z
      .object({ delivered: seq, read: seq })
      .optional()
      .describe('In a private chat, the seqs up to which the other user has received and read it.'),
  }),
);

export const device = model(
  'Device',
  'A device that is signed in.',
  z.object({
    device: id,
    platform,
    online: z.boolean(),
    signedInAt: time,
    lastSeenAt: time.describe('When the device last connected or disconnected.'),
  }),
);

export const knownDevice = model(
  'KnownDevice',
  'A device that the broker remembers, signed in or not.',
  z.object({
    ...device.shape,
    state: z
      .enum(['signedIn', 'displaced', 'signedOut'])
      .describe('`displaced` means that the device lost its slot to another device, or through a token revocation.'),
    language: z.string().optional(),
    pushProvider: z.string().optional().describe("The provider of the device's push token, if it has one."),
    voipProvider: z.string().optional().describe("The provider of the device's VoIP token, if it has one."),
    paired: z.boolean().describe('Whether the device has a key for sealed pushes, from `push.pair`.'),
  }),
);

export const presence = model(
  'Presence',
  'Whether a user is online. A user whose presence is hidden looks like one who has never connected.',
  z.object({
    user: id,
    online: z.boolean(),
    lastSeenAt: time.optional().describe('When the user was last online. Present only while they are offline.'),
  }),
);

const mutedAll = z
  .object({ until: time, except: z.array(id) })
  .optional()
  .describe('Present while a mute-all is in force: when it ends, and which users are exempt.');

export const mentionEveryone = z
  .union([z.literal('anyone'), z.array(id).max(200)])
  .describe('Who may mention everyone: `anyone`, which is the default, or a list of users.');

export const group = model(
  'Group',
  'A group.',
  z.object({
    group: groupId,
    name: z.string().optional(),
    size: count,
    createdAt: time,
    openHistory: z.boolean(),
    notify: notifyLevel.optional(),
    mentionEveryone,
    mutedAll,
    mutedUntil: time
      .optional()
      .describe("When the calling user's mute in this group ends. Present only while they are muted."),
  }),
);

export const channelType = z.enum(['public', 'private']);

export const channel = model(
  'Channel',
  'A channel of a group.',
  z.object({
    channel: groupId,
    name: z.string().optional(),
    type: channelType,
    notify: notifyLevel.optional(),
    sets: z.array(id).describe('The member sets that have access to the channel while it is private.'),
  }),
);

export const roomSettings = z.object({
  keepAlive: z.boolean().describe('Whether the room stays open when it is idle.'),
  storeHistory: z
    .boolean()
    .describe('Whether the room stores its messages for `messages.history`. Such a room also stays open when idle.'),
  memberEvents: z.boolean().describe('Whether members get `members` events.'),
  entry: z
    .enum(['anyone', 'allowed'])
    .describe('Who may join. `allowed` admits only the users added with `rooms.allow`.'),
  mentionEveryone,
  messagesPerSecond: z
    .number()
    .nonnegative()
    .describe('The rate above which the room sheds (drops) messages. 0 leaves the limit to the broker.'),
  lowPriorityTypes: z.array(id).max(50).describe('The message types that an overloaded room sheds first.'),
  protectedTypes: z.array(id).max(50).describe('The message types that are never shed.'),
  protectedUsers: z.array(id).max(200).describe('The users whose messages are never shed.'),
});

export const room = model(
  'Room',
  'A chatroom.',
  z.object({
    room: id,
    count: count.describe('How many users are in the room.'),
    createdAt: time,
    ...roomSettings.shape,
    mutedAll,
    shed: z
      .object({ low: count, normal: count })
      .describe('How many messages of each priority the room has shed since the broker started.'),
  }),
);

export const profile = model(
  'Profile',
  "A user's public profile, which any user can read.",
  z.object({ user: id, name: z.string().optional(), avatar: z.string().optional(), fields: stringMap().optional() }),
);
