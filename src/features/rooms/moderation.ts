import type { Params, Result } from '../../../protocol/methods.js';
import { deadlineAfter, isInForce, muteAllOf } from '../../core/accounts/mutes.js';
import type { Context } from '../../core/context.js';
import { compound } from '../../platform/store/keys.js';
import { readPage, userChunks } from '../../platform/store/paging.js';
import type { RoomsHandler } from './context.js';
import { roomTopic } from './notices.js';
import {
  RESTRICTIONS,
  type Restriction,
  type Room,
  requireRoom,
  restrictions,
  rooms,
  rulesIn,
  type UserRules,
  userRules,
} from './tables.js';

async function setUserRules(
  { store, broadcast }: Pick<Context, 'broadcast' | 'store'>,
  name: string,
  all: string[],
  change: Partial<UserRules>,
): Promise<void> {
  for (const users of userChunks(all)) {
    const storeKeys = users.map((user) => userRules.at(name, user));
    await store.transact([rooms.at(name), ...storeKeys], (tx, [stored, ...found]) => {
      const room = requireRoom(name, stored);
      for (const [i, storeKey] of storeKeys.entries()) {
        const rule = { ...rulesIn(room, found[i]), ...change };
        if (rule.bannedUntil || rule.mutedUntil || rule.isAllowed) tx.put(storeKey, rule);
        else tx.delete(storeKey);
        for (const restriction of RESTRICTIONS.filter((field) => field in change)) {
          const copy = restrictions.at(compound(room.id, restriction), storeKey.key);
          if (rule[restriction]) tx.put(copy, rule);
          else tx.delete(copy);
        }
      }
    });
    const mayEject = change.bannedUntil !== undefined || ('isAllowed' in change && !change.isAllowed);
    if (mayEject) await broadcast.publish([[roomTopic(name), { kind: 'review', users }]]);
  }
}

async function lift(
  context: Pick<Context, 'broadcast' | 'store'>,
  { room, user }: Params<'rooms.unban'>,
  restriction: Restriction,
): Promise<Result<'rooms.unban'>> {
  const [stored, rule] = await context.store.getMany([rooms.at(room), userRules.at(room, user)]);
  await setUserRules(context, room, [user], { [restriction]: undefined });
  return { lifted: stored !== undefined && isInForce(rulesIn(stored, rule)[restriction]) };
}

async function listRestricted(
  { store }: Pick<Context, 'store'>,
  params: Params<'rooms.bans'>,
  restriction: Restriction,
): Promise<Result<'rooms.bans'>> {
  const room = requireRoom(params.room, await store.get(rooms.at(params.room)));
  const [table, owner] = room.listsRestrictions
    ? [restrictions, compound(room.id, restriction)]
    : [userRules, params.room];
  const { items, cursor } = await readPage(store, table, owner, params, (rows) =>
    rows.map(({ key: user, value }) => {
      const until = rulesIn(room, value)[restriction];
      return isInForce(until) ? { user, until } : undefined;
    }),
  );
  return { users: items, cursor };
}

function setMuteAll({ store }: Pick<Context, 'store'>, name: string, mutedAll: Room['mutedAll']): Promise<void> {
  const storeKey = rooms.at(name);
  return store.transact([storeKey], (tx, [room]) => tx.put(storeKey, { ...requireRoom(name, room), mutedAll }));
}

export const mute: RoomsHandler<'rooms.mute'> = (context, { room, user, durationMs }) =>
  setUserRules(context, room, [user], { mutedUntil: deadlineAfter(durationMs) });

export const unmute: RoomsHandler<'rooms.unmute'> = (context, params) => lift(context, params, 'mutedUntil');

export const listMutes: RoomsHandler<'rooms.mutes'> = (context, params) =>
  listRestricted(context, params, 'mutedUntil');

export const ban: RoomsHandler<'rooms.ban'> = (context, { room, user, durationMs }) =>
  setUserRules(context, room, [user], { bannedUntil: deadlineAfter(durationMs) });

export const unban: RoomsHandler<'rooms.unban'> = (context, params) => lift(context, params, 'bannedUntil');

export const listBans: RoomsHandler<'rooms.bans'> = (context, params) => listRestricted(context, params, 'bannedUntil');

export const allow: RoomsHandler<'rooms.allow'> = (context, { room, users }) =>
  setUserRules(context, room, users, { isAllowed: true });

export const disallow: RoomsHandler<'rooms.disallow'> = (context, { room, users }) =>
  setUserRules(context, room, users, { isAllowed: undefined });

export const muteAll: RoomsHandler<'rooms.muteAll'> = (context, { room, ...params }) =>
  setMuteAll(context, room, muteAllOf(params));

export const unmuteAll: RoomsHandler<'rooms.unmuteAll'> = (context, { room }) => setMuteAll(context, room, undefined);
