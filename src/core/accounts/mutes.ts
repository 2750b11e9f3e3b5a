import type { ErrorInfo } from '../../../protocol/error-info.js';
import { HoldlineError } from '../../../protocol/errors.js';
import type { Params } from '../../../protocol/methods.js';
import { Table } from '../../platform/store/keys.js';
import type { Store } from '../../platform/store/store.js';

/** When a user's mute in all groups, or in all rooms, ends. Keyed by user, then by scope. */
export const userMutes = new Table<number>('mute', { owner: 'user', onErase: 'delete' });

/** The rules for writing that groups and rooms share. */
export interface WriteRules {
  mutedAll?: { until: number; except: string[] };
  mentionEveryone: 'anyone' | string[];
}

/** The end of a period that begins now. With no duration, the period never ends. */
export const deadlineAfter = (durationMs: number | undefined): number =>
  durationMs === undefined ? Number.MAX_SAFE_INTEGER : Date.now() + durationMs;

export const isInForce = (until: number | undefined): until is number => until !== undefined && until > Date.now();

/** Tells in an error when a mute or a ban ends, unless it never does. */
export const endInfo = (until: number): ErrorInfo => (until === Number.MAX_SAFE_INTEGER ? {} : { until });

/** The end of a ban or a mute, unless it has passed. */
export const ifInForce = (until: number | undefined): number | undefined => (isInForce(until) ? until : undefined);

/** Adds their mutes to a page of members. `mutedUntil` has the end of each one's mute in the conversation itself. */
export async function withMutes<Member extends { user: string }>(
  store: Store,
  scope: Params<'users.mute'>['scope'],
  members: Member[],
  mutedUntil: (number | undefined)[],
): Promise<(Member & { mutedUntil?: number; mutedEverywhereUntil?: number })[]> {
  const everywhere = await store.getMany(members.map(({ user }) => userMutes.at(user, scope)));
  return members.map((member, i) => ({
    ...member,
    mutedUntil: ifInForce(mutedUntil[i]),
    mutedEverywhereUntil: ifInForce(everywhere[i]),
  }));
}

export function muteAllOf({ except = [], durationMs }: Omit<Params<'rooms.muteAll'>, 'room'>): WriteRules['mutedAll'] {
  return { until: deadlineAfter(durationMs), except };
}

export const currentMuteAll = ({ mutedAll }: WriteRules): WriteRules['mutedAll'] =>
  isInForce(mutedAll?.until) ? mutedAll : undefined;

/**
 * Throws if the user is muted, or mentions everyone without the right to. `mutes` holds the end times of the user's own
 * mutes: the one in this conversation, and the one from `userMutes`.
 */
export function checkWriteRules(
  user: string,
  rules: WriteRules,
  mutes: (number | undefined)[],
  mentionsEveryone = false,
): void {
  if (mutes.some(isInForce)) {
    throw new HoldlineError('muted', 'the user is muted', { info: endInfo(Math.max(...mutes.filter(isInForce))) });
  }
  const muteAll = currentMuteAll(rules);
  if (muteAll && !muteAll.except.includes(user)) {
    throw new HoldlineError('muted', 'everyone is muted here', {
      info: { reason: 'everyone_muted', ...endInfo(muteAll.until) },
    });
  }
  if (mentionsEveryone && rules.mentionEveryone !== 'anyone' && !rules.mentionEveryone.includes(user)) {
    throw new HoldlineError('forbidden', 'mentionsEveryone: the user may not mention everyone here', {
      info: { reason: 'mention_everyone' },
    });
  }
}
