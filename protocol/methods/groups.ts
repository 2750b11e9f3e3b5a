import { z } from 'zod';
import { essential, method, reading } from '../method.js';
import {
  channel as channelModel,
  channelType,
  group as groupModel,
  lifting,
  memberMutes,
  mentionEveryone,
} from '../models.js';
import { levelOrDefault } from '../push-models.js';
import { groupId, id, ids, manyIds, nextCursor, optionalDurationMs, pageParams, text, time } from '../schemas.js';

const group = groupId;
const channel = groupId;
const members = manyIds;
const name = text(256).optional();

const notify = levelOrDefault
  .optional()
  .describe('The notification level for members who have not set their own. `default` unsets it.');

const settings = {
  name,
  notify,
  openHistory: z.boolean().optional().describe('Whether members can also read messages from before they joined.'),
  mentionEveryone: mentionEveryone.optional(),
};

const channelSettings = {
  name,
  notify,
  type: channelType
    .optional()
    .describe('Whether the channel is open to every member of the group. A new channel is `public` by default.'),
  sets: ids(50).optional().describe('The member sets that have access to the channel while it is private.'),
};

const member = z.object({ user: id, joinedAt: time });
const memberPage = { members: z.array(member), cursor: nextCursor };

const groupPage = { groups: z.array(groupModel), cursor: nextCursor };

export const groupMethods = {
  'groups.create': method('server', 'batch', 'Creates a group.', { group, members: members.optional(), ...settings }),
  'groups.update': method('server', 'fixed', 'Renames a group or changes its rules.', { group, ...settings }),
  'groups.dissolve': essential(
    method('server', 'walk', 'Dissolves a group, removing every member and channel. Its id can be used again.', {
      group,
    }),
  ),
  'groups.add': method('server', 'batch', 'Adds members to a group.', { group, members }),
  'groups.remove': essential(
    method('server', 'batch', 'Removes members from a group, and from its channels and sets.', { group, members }),
  ),
  'groups.assign': method('server', 'walk', 'Makes a user a member of exactly these groups.', {
    user: id,
    groups: z.array(group).max(10_000),
  }),
  'groups.leave': essential(method('user', 'fixed', 'Leaves a group.', { group })),
  'groups.get': reading(
    'anyone',
    'fixed',
    'Reads a group. A user who calls it must be a member.',
    { group },
    groupModel.shape,
  ),
  'groups.list': reading('user', 'search', "Lists the user's groups.", pageParams, groupPage),
  'groups.listAll': reading('server', 'search', 'Lists every group, in the order of their ids.', pageParams, groupPage),
  'groups.members': reading(
    'anyone',
    'search',
    "Lists a group's members. A user who calls it must be a member.",
    { group, ...pageParams },
    { ...memberPage, members: z.array(member.extend(memberMutes)) },
  ),
  'groups.mute': essential(
    method('server', 'fixed', 'Stops a member from writing in a group and its channels.', {
      group,
      user: id,
      durationMs: optionalDurationMs,
    }),
  ),
  'groups.unmute': method('server', 'fixed', "Lifts a member's mute in a group.", { group, user: id }, lifting),
  'groups.muteAll': method('server', 'fixed', 'Stops everyone from writing in a group and its channels.', {
    group,
    except: ids(200).optional(),
    durationMs: optionalDurationMs,
  }),
  'groups.unmuteAll': method('server', 'fixed', 'Lifts the mute that `groups.muteAll` set.', { group }),

  'channels.create': method('server', 'batch', 'Creates a channel, which is the conversation `group:GROUP/CHANNEL`.', {
    group,
    channel,
    ...channelSettings,
    members: members.optional().describe('The members who have access to the channel while it is private.'),
  }),
  'channels.update': method(
    'server',
    'fixed',
    'Changes a channel. Making it public does not expose what was written while it was private.',
    {
      group,
      channel,
      ...channelSettings,
    },
  ),
  'channels.delete': essential(
    method('server', 'walk', 'Deletes a channel. The id can be used again.', { group, channel }),
  ),
  'channels.add': method(
    'server',
    'batch',
    "Adds members of the group to a channel's member list, which gives them access while it is private.",
    { group, channel, members },
  ),
  'channels.remove': essential(
    method('server', 'batch', "Removes users from a channel's member list.", { group, channel, members }),
  ),
  'channels.list': reading(
    'anyone',
    'page',
    'Lists the channels of a group. A user gets only the channels that they can read.',
    { group },
    { channels: z.array(channelModel) },
  ),
  'channels.members': reading(
    'anyone',
    'search',
    "Reads a channel's member list.",
    { group, channel, ...pageParams },
    memberPage,
  ),

  'sets.add': method(
    'server',
    'batch',
    'Adds members of a group to a named set, which private channels can admit. The set need not exist yet.',
    {
      group,
      set: id,
      members,
    },
  ),
  'sets.remove': essential(
    method('server', 'batch', "Removes members from one of a group's sets.", { group, set: id, members }),
  ),
  'sets.members': reading(
    'anyone',
    'search',
    "Lists the members of one of a group's sets.",
    { group, set: id, ...pageParams },
    memberPage,
  ),
};
