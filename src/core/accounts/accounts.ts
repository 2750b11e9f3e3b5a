import { type Failure, HoldlineError } from '../../../protocol/errors.js';
import type { Device as Described, Platform } from '../../../protocol/generated/types.js';
import type { Params } from '../../../protocol/methods.js';
import type { Node } from '../../platform/cluster/node.js';
import { Table } from '../../platform/store/keys.js';
import { endInfo, isInForce } from './mutes.js';
import type { Claims } from './tokens.js';

/** The record of one device in its user's account. */
export interface Device {
  device: string;
  platform: Platform;
  /**
   * A `displaced` device lost its slot to a kick or a revocation. Unlike a `signedOut` one, it may reconnect by itself.
   */
  state: 'signedIn' | 'displaced' | 'signedOut';
  signedInAt: number;
  /** When the account first listed the device. The device's cursors date from then. */
  knownSince?: number;
  lastSeenAt: number;
  /** The id of the device's current session, if it is connected. */
  session?: string;
  /** The connection attempt of the last login. An earlier attempt in the same series cannot replace it. */
  attempt?: Params<'connect'>['attempt'];
  /** The device has connected more than once, so its id is not a throwaway one. */
  hasReturned: boolean;
  /** Whether the app is in the background, as its current session last reported. */
  isInBackground?: boolean;
  language?: string;
}

/**
 * A user's account. One row holds all that decides a login, so that logins, kicks, bans and revocations have one order.
 * Features add fields of their own to `Account` and `Device`, with `declare module`.
 */
export interface Account {
  /** The user's devices, oldest login first. */
  devices: Device[];
  /** Tokens issued before this time are revoked. */
  revokedBefore?: number;
  bannedUntil?: number;
  /** When the last ban began. A ban that an earlier release made does not have it. */
  bannedAt?: number;
  /** When a ban was last lifted, or had run out before it was lifted. */
  unbannedAt?: number;
  /**
   * The sessions that have been ended. Each stays listed until its socket has closed, so that a later change, such as a
   * ban, also reaches a session whose `end` notice was lost.
   */
  endings?: SessionEnding[];

  /** The progress of the user's erasure. `done` lasts until the id is used again, as by a login. */
  erasure?: 'begun' | 'done';
  /** When the user's last erasure was due to start. Unlike `erasure`, it outlasts the next login. */
  erasedAt?: number;
}

export const accounts = new Table<Account>('account', {
  owner: 'user',
  onErase: {
    custom: 'The row loses its devices. It keeps a ban, and the time of the revocation so that old tokens stay void.',
  },
});
/**
 * When each device was signed out. Tokens that are bound to the device and were issued before then are revoked. Keyed
 * by user, then by device.
 */
export const signOuts = new Table<number>('signOut', { owner: 'user', onErase: 'delete' });

export function isOnline(node: Node, device: Device): boolean {
  return device.session !== undefined && node.isAlive(device.session);
}

export function describeDevice(node: Node, record: Device): Described {
  const { device, platform, signedInAt, lastSeenAt } = record;
  return { device, platform, online: isOnline(node, record), signedInAt, lastSeenAt };
}

export function checkNotBanned(account: Account | undefined): void {
  if (isInForce(account?.bannedUntil)) throw bannedError(account.bannedUntil);
  if (account?.erasure === 'begun') throw new HoldlineError('token_revoked', 'the user is being erased');
}

export function checkTokenAllowed(account: Account | undefined, signedOutAt: number | undefined, claims: Claims): void {
  checkNotBanned(account);
  const cutoff = Math.max(account?.revokedBefore ?? 0, claims.device === undefined ? 0 : (signedOutAt ?? 0));
  if (claims.issuedAt < cutoff) throw revokedError();
}

export const bannedError = (until: number): HoldlineError =>
  new HoldlineError('banned', 'the user is banned', { info: endInfo(until) });
export const revokedError = (): HoldlineError => new HoldlineError('token_revoked', 'token: it has been revoked');
export const erasedError = (): HoldlineError => new HoldlineError('token_revoked', 'the user has been erased');
export const signedOutError = (): HoldlineError => new HoldlineError('signed_out', 'this device has been signed out');
export const replacedError = (): HoldlineError => new HoldlineError('replaced', 'this device has connected again');
export const kickedError = (): HoldlineError =>
  new HoldlineError('kicked', 'another device of this platform has signed in');

/** The error that explains why a session is no longer its device's current one, or `undefined` if it still is. */
export function sessionEndReason(account: Account | undefined, id: string, session: string): HoldlineError | undefined {
  const device = account?.devices.find((known) => known.device === id);
  if (device?.session === session) return undefined;
  if (isInForce(account?.bannedUntil)) return bannedError(account.bannedUntil);
  if (device?.session !== undefined) return replacedError();
  if (device?.state === 'signedOut') return signedOutError();
  if (device?.state === 'displaced')
    return (account?.revokedBefore ?? 0) > device.signedInAt ? revokedError() : kickedError();
  return new HoldlineError('unavailable', 'this connection has been superseded; connect again');
}

/** A session that is no longer its device's current one, and whose socket must close. */
export interface SessionEnding {
  session: string;
  reason: Failure;
}

/** Ends the device's session, if it has one, by moving it to the account's `endings`. */
export function disconnect(account: Account, device: Device, reason: HoldlineError): void {
  const { session } = device;
  if (session === undefined) return;
  recordSessionClosed(account, session);
  account.endings = [...(account.endings ?? []), { session, reason: reason.toJSON() }];
}

/** Removes a session from its device and from `endings`. Returns whether the account had it in either. */
export function recordSessionClosed(account: Account, session: string): boolean {
  const device = account.devices.find((known) => known.session === session);
  if (device) Object.assign(device, { session: undefined, lastSeenAt: Date.now() });
  return pruneEndings(account, (other) => other !== session) || device !== undefined;
}

/** Drops the endings whose sockets have closed. Returns whether it dropped any. */
export function pruneEndings(account: Account, isOpen: (session: string) => boolean): boolean {
  const { endings = [] } = account;
  const kept = endings.filter(({ session }) => isOpen(session));
  account.endings = kept.length > 0 ? kept : undefined;
  return kept.length < endings.length;
}
