import type { NotifyLevel, PushOutcome, QuietHours } from '../../../protocol/generated/types.js';
import type { Log } from '../../core/log/log.js';
import { compound, type StoreKey, sortableNumber, Table } from '../../platform/store/keys.js';

/** A device's push token, with the provider that sends to it. */
export interface Address {
  provider: string;
  token: string;
  /** A hash of the provider's type and the token. The token's row in `tokenOwners` is stored under it. */
  claim: string;
  registeredAt: number;
}

/** The part of a device's record that is about push. */
export interface PushRegistration {
  alert?: Address;
  voip?: Address;
  /** The time since which the device has had a token without a break. Older messages are not pushed to it. */
  since?: number;
  /** The pairing key that encrypts the device's pushes, in base64. */
  key?: string;
}

declare module '../../core/accounts/accounts.js' {
  interface Device {
    push?: PushRegistration;
  }
}

/**
 * The device that holds each push token, by `Address.claim`. A row is written in the same transaction as that device's
 * record.
 */
export const tokenOwners = new Table<{ user: string; device: string }>('pushToken', {
  owner: 'push token',
  onErase: { custom: "Revoking the user's devices drops their tokens." },
});

/**
 * The pairing keys of devices that were dropped from their accounts for being idle, by user and device. Without its
 * key, a device that returned would get its pushes unencrypted.
 */
export const droppedDeviceKeys = new Table<string>('pushKey', { owner: 'user', onErase: 'delete' });

export interface Preferences {
  private?: NotifyLevel;
  groups?: NotifyLevel;
  system?: NotifyLevel;
  quietHours?: QuietHours;
  hidePreviews?: boolean;
}

/** Each user's settings from `push.configure`. */
export const preferences = new Table<Preferences>('pushPreferences', { owner: 'user', onErase: 'delete' });

/** The last seq that a device has acknowledged in the foreground, by user and device, and then by conversation. */
export const seen = new Table<number>('seen', { owner: 'device', onErase: 'delete' });

/** The owner of a conversation's push rows. */
export const pushOwnerOf = ({ id }: Log): string => compound('push', id);

export interface Outcome extends Omit<PushOutcome, 'device' | 'delivered' | 'at'> {
  /** When the outcome was last written. */
  at: number;
  /** The scope of the collapse group that the push belongs to. */
  scope?: string;
}

/**
 * What became of each push, by `pushOwnerOf`, and then by seq, user and device. Only devices with a token get a row.
 */
export const outcomes = new Table<Outcome>('pushOutcome', {
  owner: 'log',
  onErase: {
    custom: 'The rows of the logs that only the user reads are deleted. The rest expire after push.historyMs.',
  },
});
export const outcomeKey = (seq: number, ...userAndDevice: string[]): string =>
  compound(sortableNumber(seq), ...userAndDevice);

/** What the broker knows of the badge on one device. */
export interface BadgeRow {
  /** The badge of the last push that the vendor accepted. */
  shown: number;
  /** A job to update the badge is stored and has not finished. */
  isScheduled?: boolean;
  /** The unread count may have changed again since that job was scheduled. */
  isDirty?: boolean;
  /** The number of updates in the current run of them, and the time of the last. */
  recent?: { count: number; at: number };
}

/** The state of each device's badge. Only a device whose provider can update a badge silently has a row. */
export const badges = new Table<BadgeRow>('pushBadge', { owner: 'device', onErase: 'delete' });
export const badgeKey = (user: string, device: string): StoreKey<BadgeRow> => badges.at(compound(user, device));

/** The seqs of the latest replies to a user who is notified only of mentions, by user and then by conversation. */
export const replySeqs = new Table<number[]>('pushReplies', { owner: 'user', onErase: 'delete' });
