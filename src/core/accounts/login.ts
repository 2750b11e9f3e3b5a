import { MAX_BODY_BYTES, MAX_FRAME_BYTES } from '../../../protocol/limits.js';
import type { Params, Result } from '../../../protocol/methods.js';
import { compound } from '../../platform/store/keys.js';
import { deleteRows } from '../../platform/store/paging.js';
import type { Context } from '../context.js';
import { cursorOrderOf } from '../delivery/cursors.js';
import { publishPresenceChange } from '../delivery/notices.js';
import type { Peer } from '../delivery/peer.js';
import type { AccountChange } from '../hooks.js';
import { accountReads, endNotices, saveAccount } from './account-change.js';
import { checkTokenAllowed, type Device, pruneEndings, signOuts } from './accounts.js';
import { DeviceSession } from './device-session.js';
import { newDeviceQuota } from './quotas.js';
import { dropIdleDevices, takeSlot } from './slots.js';
import type { Claims } from './tokens.js';

/**
 * Handles `connect`, whose token has given `claims`. Once the login is on disk, it awaits `beforeLoad` and then reads
 * the user's conversations. The session sends nothing until it is started, so that the answer can go first.
 */
export async function login(
  context: Context,
  params: Params<'connect'>,
  claims: Claims,
  peer: Peer,
  beforeLoad: () => Promise<void>,
): Promise<{ session: DeviceSession; result: Result<'connect'> }> {
  const { config, store, router, node, cursors } = context;
  const { user, expiresAt } = claims;

  // The session listens before its login is on disk, or it could miss the kick that follows in the same commit.
  const session = new DeviceSession(context, peer, user, params.device, expiresAt);
  const change: AccountChange = { cause: 'login', user, device: params.device, at: Date.now() };
  let knownSince = 0;
  const newDevices = newDeviceQuota(config, { user, override: false });
  try {
    cursors.flushUser(user);
    const { endings, dropped } = await store.transact(
      [signOuts.at(user, params.device), ...accountReads(context, change), newDevices.storeKey],
      (tx, [signedOutAt, account = { devices: [] }]) => {
        checkTokenAllowed(account, signedOutAt, claims);
        const isOwn = ({ device }: Device): boolean => device === params.device;
        if (!account.devices.some(isOwn)) newDevices.spend(tx, 1, 'device');
        const dropped = dropIdleDevices(context, account);
        pruneEndings(account, (other) => node.isAlive(other));
        knownSince = account.devices.find(isOwn)?.knownSince ?? Date.now();
        takeSlot(context, account, params, session.id, signedOutAt !== undefined);
        (account.devices.find(isOwn) as Device).knownSince = knownSince;
        account.erasure = undefined;
        saveAccount(context, tx, change, account, dropped);
        return { endings: account.endings ?? [], dropped };
      },
      cursorOrderOf(user),
    );
    publishPresenceChange(router, user);
    // Do not use the reliable broadcast here. It waits for every node, so a device whose node has died could not log in
    // again until that node's lease had ended.
    for (const publication of endNotices(user, endings)) router.publish(...publication);
    await Promise.all(dropped.map(({ device }) => clearDeviceRows(context, user, device)));
    await beforeLoad();
    await session.feed.load();
  } catch (error) {
    session.close();
    throw error;
  }

  const limits = {
    sendsPerSecond: config.limits.sendsPerSecond,
    sendBurst: config.limits.sendBurst,
    bodyBytes: MAX_BODY_BYTES,
    frameBytes: MAX_FRAME_BYTES,
    keyWindowMs: config.offlineWindowMs,
    recallWindowMs: config.recallWindowMs,
  };
  const result = {
    user,
    epoch: store.epoch,
    knownSince,
    heartbeatMs: config.heartbeatMs,
    limits,
    expiresAt,
    now: Date.now(),
  };
  return { session, result };
}

/** Deletes the rows of a device that the account no longer lists. */
async function clearDeviceRows(
  { store, cursors, tables }: Pick<Context, 'cursors' | 'store' | 'tables'>,
  user: string,
  device: string,
): Promise<void> {
  await cursors.resetDevice(user, device);
  for (const table of tables)
    if (table.policy.owner === 'device') await deleteRows(store, table, compound(user, device));
}
