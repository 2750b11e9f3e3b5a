import { HoldlineError } from '../../../protocol/errors.js';
import type { NotifyLevel } from '../../../protocol/generated/types.js';
import type { WriteRules } from '../../core/accounts/mutes.js';
import { type Intervals, isOpen, NEVER } from '../../core/log/intervals.js';
import { Log } from '../../core/log/log.js';
import { compound, sortableNumber, Table } from '../../platform/store/keys.js';

export interface Group extends WriteRules {
  /**
   * The membership version, with which each log entry is stamped. It rises with every change to the group, and goes on
   * rising when the group's id is used again.
   */
  version: number;
  /**
   * The version at which the group was last created. Older rows belong to an earlier group with the same id, and are
   * ignored.
   */
  founded: number;
  isDissolved?: boolean;
  name?: string;
  createdAt: number;
  size: number;
  /** The number of channels. */
  channels: number;
  openHistory: boolean;
  notify?: NotifyLevel;
}

/**
 * Everything that decides what one user may do in a group. The row stays when the user leaves, because they may rejoin.
 */
export interface Membership {
  /** The versions during which the user was a member. */
  spans: Intervals;
  joinedAt: number;
  /** The versions during which the user was in each set. A key comes from `namedSet` or `channelSet`. */
  sets: [key: string, spans: Intervals][];
  mutedUntil?: number;
}

export interface Channel {
  /** The group's version when the channel was created. */
  created: number;
  createdAt: number;
  name?: string;
  notify?: NotifyLevel;
  /** The versions during which the channel was public. */
  open: Intervals;
  /** The versions during which the channel admitted each named set. */
  sets: [name: string, spans: Intervals][];
}

export interface RosterRow {
  version: number;
  joinedAt: number;
}

export const groups = new Table<Group>('group', {
  owner: 'group',
  onErase: { keep: "The row holds the app server's settings. Its size falls when the user is removed." },
});
/** Each user's membership of each group, by user and group. */
export const memberships = new Table<Membership>('membership', { owner: 'user', onErase: 'delete' });
/** The channels, by group and channel id. */
export const channels = new Table<Channel>('channel', {
  owner: 'group',
  onErase: { keep: 'The rows are about no user.' },
});
/**
 * The current members of each set, by group and set, and then by user. Rosters are for listing members, and never
 * decide access.
 */
export const rosters = new Table<RosterRow>('roster', {
  owner: 'group and set',
  onErase: { custom: 'The user is removed from every group.' },
});

// The keys of the sets that a member can be in.
export const EVERYONE = '';
export const namedSet = (name: string): string => compound('s', name);
export const channelSet = (name: string, { created }: Channel): string => compound('c', name, sortableNumber(created));

export const rosterOf = (group: string, set: string): string => compound(group, set);
/**
 * The topic of a group and its channels. It is the id of the group's own conversation, as `MembershipIndex` requires.
 */
export const groupTopic = (group: string): string => `group:${group}`;

export const groupLog = (group: string, channel?: string): Log =>
  new Log(channel === undefined ? compound('g', group) : compound('g', group, channel));

export const groupExists = (group: Group | undefined): group is Group => group !== undefined && !group.isDissolved;

export function requireGroup(name: string, group: Group | undefined): Group {
  if (groupExists(group)) return group;
  throw noGroup(name);
}

/** Returns the membership, unless the group is dissolved or the row is from an earlier group with the same id. */
export function validMembership(group: Group, row: Membership | undefined): Membership | undefined {
  return groupExists(group) && (row?.spans[0]?.[0] ?? 0) >= group.founded ? row : undefined;
}

export function isMember(group: Group | undefined, row: Membership | undefined): row is Membership {
  return group !== undefined && isOpen(validMembership(group, row)?.spans ?? NEVER);
}

export const channelExists = (group: Group, row: Channel | undefined): row is Channel =>
  row !== undefined && row.created >= group.founded;

export function spansIn(sets: Membership['sets'], key: string): Intervals {
  return sets.find(([other]) => other === key)?.[1] ?? NEVER;
}

export const noGroup = (group: string): HoldlineError =>
  new HoldlineError('not_found', `group: there is no ${group}`, { info: { reason: 'no_group' } });
export const noChannel = (channel: string): HoldlineError =>
  new HoldlineError('not_found', `channel: there is no ${channel}`, { info: { reason: 'no_channel' } });
export const notMember = (user: string, conversation: string): HoldlineError =>
  new HoldlineError('not_member', `${user} is not a member of ${conversation}`);
