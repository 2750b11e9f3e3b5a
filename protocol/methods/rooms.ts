import { z } from 'zod';
import { countedAsSend, essential, method, reading, sending } from '../method.js';
import { lifting, memberMutes, message, room as roomModel, roomSettings } from '../models.js';
import {
  body,
  count,
  id,
  ids,
  manyIds,
  nextCursor,
  optionalDurationMs,
  pageParams,
  stringMap,
  time,
} from '../schemas.js';

const room = id;
const user = id;
const restricted = z.array(z.object({ user, until: time.describe('When it ends, or 2^53 - 1 if it has no end.') }));

export const roomMethods = {
  'rooms.create': method(
    'server',
    'fixed',
    'Creates a room. If the room exists, the given settings are applied to it.',
    {
      room,
      ...roomSettings.partial().shape,
    },
  ),
  'rooms.destroy': essential(
    method('server', 'fixed', 'Ends a room, and deletes its attributes, bans, mutes and history.', { room }),
  ),
  'rooms.get': reading('server', 'fixed', 'Reads a room.', { room }, roomModel.shape),
  'rooms.list': reading('server', 'page', 'Lists the rooms.', pageParams, {
    rooms: z.array(roomModel),
    cursor: nextCursor,
  }),
  'rooms.members': reading(
    'anyone',
    'page',
    'Lists the users in a room. A user who calls it must be in the room.',
    { room, ...pageParams },
    { members: z.array(z.object({ user, ...memberMutes })), count, cursor: nextCursor },
  ),
  'rooms.join': essential(
    method(
      'user',
      'page',
      'Joins this connection to a room. An app server gets the same result, but no one joins.',
      {
        room,
        history: count
          .optional()
          .describe(
            'How many recent messages to return: `rooms.messagesOnJoin` by default, and at most `rooms.recentMessages`.',
          ),
        resume: z
          .string()
          .max(200)
          .optional()
          .describe(
            'After a reconnect, the `id` of the last message received, or else the `resume` that the last join returned.',
          ),
      },
      {
        messages: z
          .array(message)
          .describe("The room's recent messages, oldest first. With `resume`, only those that the device has missed."),
        recalled: z
          .array(message)
          .optional()
          .describe(
            'Earlier messages that the device may have received, and that have since been recalled. Rely only on the `id` of each.',
          ),
        attributes: stringMap(),
        owners: stringMap().describe(
          'The user who owns each attribute, by key. An attribute that an app server set has no owner.',
        ),
        count,
        resume: z.string(),
      },
    ),
  ),
  'rooms.leave': essential(
    method(
      'user',
      'fixed',
      "Removes this connection from a room. Called by an app server, it removes all the user's connections.",
      {
        room,
      },
    ),
  ),
  'rooms.setAttributes': countedAsSend(
    method(
      'anyone',
      'fixed',
      "Sets and removes a room's attributes atomically. A user cannot change an attribute that someone else has " +
        'set.',
      {
        room,
        set: stringMap().optional(),
        remove: manyIds.optional(),
        removeOnLeave: z
          .boolean()
          .optional()
          .describe('Removes the attributes in `set` when the user leaves the room.'),
      },
    ),
  ),
  'rooms.broadcast': sending(
    'server',
    'walk',
    'Sends a message to every room. A broadcast is never shed.',
    { from: id, type: id, body },
    { rooms: count },
  ),
  'rooms.mute': essential(
    method('server', 'fixed', 'Stops a user from writing in a room.', { room, user, durationMs: optionalDurationMs }),
  ),
  'rooms.unmute': method('server', 'fixed', "Lifts a user's mute in a room.", { room, user }, lifting),
  'rooms.mutes': reading(
    'server',
    'search',
    'Lists the users whom `rooms.mute` has muted, whether or not they are in the room.',
    { room, ...pageParams },
    { users: restricted, cursor: nextCursor },
  ),
  'rooms.muteAll': method('server', 'fixed', 'Stops everyone from writing in a room.', {
    room,
    except: ids(200).optional(),
    durationMs: optionalDurationMs,
  }),
  'rooms.unmuteAll': method('server', 'fixed', 'Lifts the mute that `rooms.muteAll` set.', { room }),
  'rooms.ban': essential(
    method('server', 'fixed', 'Removes a user from a room, and stops them from joining until the ban ends.', {
      room,
      user,
      durationMs: optionalDurationMs,
    }),
  ),
  'rooms.unban': method('server', 'fixed', "Lifts a user's ban from a room.", { room, user }, lifting),
  'rooms.bans': reading(
    'server',
    'search',
    'Lists the users who are banned from a room.',
    { room, ...pageParams },
    { users: restricted, cursor: nextCursor },
  ),
  'rooms.allow': method(
    'server',
    'batch',
    "Adds users to a room's allow list, which applies when its `entry` is `allowed`.",
    {
      room,
      users: manyIds,
    },
  ),
  'rooms.disallow': essential(
    method(
      'server',
      'batch',
      "Removes users from a room's allow list. If its `entry` is `allowed`, they are also removed from the room.",
      { room, users: manyIds },
    ),
  ),
};
