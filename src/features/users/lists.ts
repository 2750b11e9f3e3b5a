import { type Privacy, privacies, type Relation, relations } from '../../core/accounts/privacy.js';
import { QuotaUse } from '../../core/accounts/quotas.js';
import type { Context } from '../../core/context.js';
import { changeOwnState } from '../../core/conversations/own-log.js';
import { publishPresenceChange } from '../../core/delivery/notices.js';
import type { Handler } from '../../core/handler.js';
import type { ConfigWith, NoSettings } from '../../core/settings.js';
import { chunksOf } from '../../lib/chunks.js';
import { countLimit } from '../../platform/config/settings.js';
import type { WriteTx } from '../../platform/store/batch.js';
import type { StoreKey } from '../../platform/store/keys.js';
import { readPage } from '../../platform/store/paging.js';

/** `docs/reference/limits.md` describes every limit. */
export const listLimits = { blockedUsers: countLimit.default(10_000), allowedUsers: countLimit.default(10_000) };

type List = keyof Relation;

async function setListed(
  context: Pick<Context, 'kinds' | 'listIndex' | 'router' | 'store'>,
  user: string,
  list: List,
  others: string[],
  isOn: boolean,
  quota?: QuotaUse<'blockedUsers' | 'allowedUsers'>,
): Promise<void> {
  for (const chunk of chunksOf(others)) {
    const storeKeys = chunk.map((other) => relations.at(user, other));
    await changeOwnState(context, user, [quota?.storeKey, ...storeKeys], (tx, [, ...rows]) => {
      const { length } = storeKeys.filter((storeKey, i) => setFlag(tx, storeKey, rows[i] ?? {}, list, isOn));
      if (length === 0) return undefined;
      quota?.spend(tx, isOn ? length : -length, 'user');
      // The mentions of a sender whom the user blocks are not counted.
      const affected = list === 'contact' ? [] : chunk.flatMap((other) => context.kinds.directRefsWith(user, other));
      for (const ref of affected) context.listIndex.stateChanged(tx, ref);
      return { change: 'privacy', user: chunk.length === 1 ? chunk[0] : undefined };
    });
  }
  publishPresenceChange(context.router, user);
}

function setFlag(tx: WriteTx, storeKey: StoreKey<Relation>, relation: Relation, list: List, isOn: boolean): boolean {
  if (Boolean(relation[list]) === isOn) return false;
  relation[list] = isOn || undefined;
  if (Object.values(relation).some(Boolean)) tx.put(storeKey, relation);
  else tx.delete(storeKey);
  return true;
}

export const updateOwnList =
  (
    list: 'blocked' | 'allowed',
    isOn: boolean,
  ): Handler<'users.block', Context<ConfigWith<NoSettings, typeof listLimits>>> =>
  (context, { user: other }, caller) =>
    setListed(context, caller.user, list, [other], isOn, new QuotaUse(context.config, caller, `${list}Users`));

export const updateContacts =
  (isOn: boolean): Handler<'contacts.add'> =>
  (context, { user, contacts }) =>
    setListed(context, user, 'contact', contacts, isOn);

export const readList =
  (list: List): Handler<'users.blocked'> =>
  async ({ store }, params, { user }) => {
    const { items, cursor } = await readPage(store, relations, user, params, (rows) =>
      rows.map(({ key, value }) => value[list] && key),
    );
    return { users: items, cursor };
  };

async function changePrivacy(
  context: Pick<Context, 'listIndex' | 'router' | 'store'>,
  user: string,
  changes: Privacy,
): Promise<void> {
  await changeOwnState(context, user, [privacies.at(user)], (tx, [privacy]) => {
    tx.put(privacies.at(user), { ...privacy, ...changes });
    // The mode decides who is blocked, and so whose mentions are counted.
    if (changes.mode && changes.mode !== (privacy?.mode ?? 'block')) context.listIndex.allChanged(tx, user);
    return { change: 'privacy' };
  });
  publishPresenceChange(context.router, user);
}

export const setPrivacy: Handler<'privacy.set'> = (context, params, { user }) => changePrivacy(context, user, params);
export const restrict: Handler<'users.restrict'> = (context, { user, ...rest }) => changePrivacy(context, user, rest);

export const getPrivacy: Handler<'privacy.get'> = async ({ store, config }, _params, { user }) => ({
  mode: 'block',
  hidePresence: false,
  writeFirst: config.policy.writeFirst,
  watchPresence: config.policy.watchPresence,
  ...(await store.get(privacies.at(user))),
});
