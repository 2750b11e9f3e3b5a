import type { Presence } from '../../../protocol/generated/types.js';
import { type Account, isOnline } from '../../core/accounts/accounts.js';
import { isAllowedByPolicy, isBlocked, type Privacy, type Relation } from '../../core/accounts/privacy.js';
import type { Context } from '../../core/context.js';
import { mapInChunks } from '../../lib/chunks.js';
import type { Turns } from '../../lib/turns.js';
import type { SignalsConfig } from './settings.js';

export interface PresenceRows {
  user: string;
  account: Account | undefined;
  privacy: Privacy | undefined;
}

export function lastSeen(account: Account | undefined): number | undefined {
  return account?.devices.length ? Math.max(...account.devices.map(({ lastSeenAt }) => lastSeenAt)) : undefined;
}

/**
 * Returns the time until which a user counts as online: `Infinity` while they have a socket, and then a grace period,
 * so that a brief reconnect does not show.
 */
export function onlineUntil(
  { node, config }: Pick<Context<SignalsConfig>, 'config' | 'node'>,
  account: Account | undefined,
): number {
  if (account?.devices.some((device) => isOnline(node, device))) return Infinity;
  return (lastSeen(account) ?? 0) + config.presenceGraceMs;
}

/** Returns a user's presence as `viewer` may see it. `relation` says which of the user's lists the viewer is on. */
export function presenceFor(
  platform: Pick<Context<SignalsConfig>, 'config' | 'node'>,
  viewer: string,
  rows: PresenceRows,
  relation: Relation | undefined,
): Presence {
  const { user, account, privacy } = rows;
  const isHidden =
    privacy?.hidePresence ||
    isBlocked(privacy, relation) ||
    !isAllowedByPolicy('watchPresence', platform.config, privacy, relation);
  if (isHidden && viewer !== user) return { user, online: false };
  const online = onlineUntil(platform, account) > Date.now();
  return { user, online, lastSeenAt: online ? undefined : lastSeen(account) };
}

const USERS_PER_TURN = 100;

/** Gives `read`'s result for each of the users. An account can be large, so a user who is named twice is read once. */
export async function readEach<Result>(
  turns: Turns,
  users: string[],
  read: (user: string) => Promise<Result>,
): Promise<Result[]> {
  const found = await mapInChunks(
    turns,
    [...new Set(users)],
    USERS_PER_TURN,
    async (user) => [user, await read(user)] as const,
  );
  const byUser = new Map(found);
  return users.map((user) => byUser.get(user) as Result);
}
