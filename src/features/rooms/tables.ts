import { HoldlineError } from '../../../protocol/errors.js';
import type { Room as Described } from '../../../protocol/generated/types.js';
import type { WriteRules } from '../../core/accounts/mutes.js';
import { Log } from '../../core/log/log.js';
import { compound, Table } from '../../platform/store/keys.js';

export interface Room extends WriteRules, Omit<Described, 'room' | 'count' | 'shed' | keyof WriteRules> {
  /** Tells apart the rooms that have had this name: each creation gets a new id. */
  id: string;
  /** The id of the one chain of idle checks that may end the room. Absent if the room never ends for being idle. */
  idleWatch?: string;
  /** The room's bans and mutes are in `restrictions` too. A room that storage format 1 stored lacks this. */
  listsRestrictions?: true;
}

/** What an app server has set for one user in one room. */
export interface UserRules {
  /** The `id` of the room that these rules are for. They do not apply to a later room with the same name. */
  room: string;
  bannedUntil?: number;
  mutedUntil?: number;
  isAllowed?: boolean;
}

export const rooms = new Table<Room>('room', {
  owner: 'room',
  onErase: { keep: "The row holds the app server's settings." },
});
/** Each user's ban, mute and admission, by room and user. */
export const userRules = new Table<UserRules>('roomRule', {
  owner: 'room',
  onErase: { keep: "Bans, mutes and admissions are the app server's, and go with their room." },
});

/** The fields of `UserRules` that hold the end of a ban and of a mute. */
export const RESTRICTIONS = ['bannedUntil', 'mutedUntil'] as const;
export type Restriction = (typeof RESTRICTIONS)[number];

/**
 * A copy of the `userRules` that hold a ban, and of those that hold a mute, so that listing either reads no other rule.
 * Keyed by the room's `id` and the restriction, then by user.
 */
export const restrictions = new Table<UserRules>('roomRestriction', {
  owner: 'room and restriction',
  onErase: { keep: "Bans and mutes are the app server's, and go with their room." },
});

/**
 * The generation of each room name, with which stored messages are stamped as their version. It rises when a room ends,
 * which hides that room's history from the next one with the name.
 */
export const generations = new Table<number>('roomEra', {
  owner: 'room',
  onErase: { keep: 'The rows are about no user.' },
});
export const FIRST_GENERATION = 1;

/** The seq of each stored message, by room and message id. */
export const storedSeqs = new Table<number>('roomSeq', {
  owner: 'room',
  onErase: { keep: 'The rows hold only ids and seqs, and go with their messages.' },
});

/** Each room's latest recalls, oldest first. A recall's `id` sorts by time among the ids of messages. */
export const recentRecalls = new Table<{ id: string; message: string }[]>('roomRecall', {
  owner: 'room',
  onErase: { keep: 'The rows hold only ids of messages, and go with their room.' },
});

export const roomLog = (name: string): Log => new Log(compound('r', name));

export const noRoom = (name: string): HoldlineError =>
  new HoldlineError('not_found', `room: there is no ${name}`, { info: { reason: 'no_room' } });

export function requireRoom(name: string, room: Room | undefined): Room {
  if (!room) throw noRoom(name);
  return room;
}

export const rulesIn = (room: Room, rule: UserRules | undefined): UserRules =>
  rule?.room === room.id ? rule : { room: room.id };

/** A room attribute without its value. */
export interface AttributeMeta {
  key: string;
  /** The user who set the attribute. Absent if an app server set it. */
  owner?: string;
  /** True if the attribute was set with `removeOnLeave`, and so is removed when its owner leaves the room. */
  isLeased?: boolean;
}

export interface Attribute extends AttributeMeta {
  value: string;
}

/**
 * The keys and owners of a room's attributes, by room. The values are in `attributeValues`, so that setting one does
 * not rewrite them all.
 */
export const attributeIndex = new Table<AttributeMeta[]>('attributeClaim', {
  owner: 'room',
  onErase: { keep: 'Attributes belong to their room, and go with it or, if leased, when their owner leaves.' },
});
/** The value of each attribute, by room and key. */
export const attributeValues = new Table<string>('attribute', {
  owner: 'room',
  onErase: { keep: 'Attributes belong to their room, and go with it or, if leased, when their owner leaves.' },
});
