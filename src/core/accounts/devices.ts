import { invalidField } from '../../../protocol/errors.js';
import type { Caller } from '../caller.js';
import type { Context } from '../context.js';
import type { Handler } from '../handler.js';
import { changeAccount } from './account-change.js';
import { accounts, describeDevice, disconnect, signedOutError, signOuts } from './accounts.js';
import { newDeviceQuota } from './quotas.js';
import { changeDevice } from './signed-in-device.js';
import { holdsSlot } from './slots.js';
import { withRevocationCutoff } from './tokens.js';

export const listDevices: Handler<'devices.list'> = async ({ store, node }, _params, { user }) => {
  const { devices = [] } = (await store.get(accounts.at(user))) ?? {};
  return { devices: devices.filter((device) => holdsSlot(node, device)).map((device) => describeDevice(node, device)) };
};

export const updateDevice: Handler<'devices.update'> = (context, { foreground, language }, caller) =>
  changeDevice(context, caller, undefined, (device) => {
    if (foreground !== undefined) device.isInBackground = !foreground || undefined;
    device.language = language ?? device.language;
  });

/**
 * Charges the quota of new devices for signing out an id that the broker has no record of. A sign-out's row is kept for
 * good, so a user could otherwise add rows without limit.
 */
function chargeIfUnknown(
  { store, config, hooks }: Pick<Context, 'config' | 'hooks' | 'store'>,
  caller: Caller,
  id: string,
): Promise<void> {
  const { user } = caller;
  const quota = newDeviceQuota(config, caller);
  const evidenceKeys = [signOuts.at(user, id), ...hooks.onAccount.map((hook) => hook.formerDeviceKey?.(user, id))];
  return store.transact([accounts.at(user), evidenceKeys, quota.storeKey], (tx, [account, found]) => {
    const isKnown = found.some(Boolean) || account?.devices.some(({ device }) => device === id);
    if (!isKnown) quota.spend(tx, 1, 'device');
  });
}

export const signOut: Handler<'devices.signOut'> = async (context, params, caller) => {
  const { user, session } = caller;
  const id = params.device ?? session?.device;
  if (id === undefined) throw invalidField('device', 'is required');
  const isSelf = id === session?.device;
  if (!isSelf && !caller.override) await chargeIfUnknown(context, caller, id);
  await withRevocationCutoff((cutoff) =>
    changeAccount(
      context,
      user,
      (account, tx) => {
        tx.put(signOuts.at(user, id), cutoff);

        const device = account.devices.find((known) => known.device === id);
        if (!device) return;
        device.state = 'signedOut';

        if (!isSelf) disconnect(account, device, signedOutError());
      },
      { cause: 'signOut', device: id },
    ),
  );
  // A device that signs itself out gets its answer first.
  if (isSelf) setImmediate(() => session.peer.end(signedOutError()));
};
