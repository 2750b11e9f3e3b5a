import type { Presence } from '../../../protocol/generated/types.js';
import { accounts, describeDevice } from '../../core/accounts/accounts.js';
import { privacyKeys } from '../../core/accounts/privacy.js';
import type { SignalsHandler } from './context.js';
import { lastSeen, presenceFor, readEach } from './presence.js';

export const getPresence: SignalsHandler<'presence.get'> = async (context, { users }, { user: viewer }) => {
  const read = async (user: string): Promise<Presence> => {
    const storeKeys = [accounts.at(user), ...privacyKeys(user, viewer)] as const;
    const [account, privacy, relation] = await context.store.getMany(storeKeys);
    return presenceFor(context, viewer, { user, account, privacy }, relation);
  };
  return { users: await readEach(context.store.turns, users, read) };
};

export const getUnfilteredPresence: SignalsHandler<'users.presence'> = async ({ store, node }, { users }) => ({
  users: await readEach(store.turns, users, async (user) => {
    const account = await store.get(accounts.at(user));
    const devices = (account?.devices ?? [])
      .map((device) => describeDevice(node, device))
      .filter(({ online }) => online);
    const online = devices.length > 0;
    return { user, online, devices, lastSeenAt: online ? undefined : lastSeen(account) };
  }),
});

export const subscribe: SignalsHandler<'presence.subscribe'> = async ({ presence }, { users }, { session }) => ({
  users: await presence.subscribe(session, users),
});

export const unsubscribe: SignalsHandler<'presence.unsubscribe'> = async ({ presence }, { users }, { session }) =>
  presence.unsubscribe(session, users);
