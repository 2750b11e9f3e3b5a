import { HoldlineError, invalidField } from '../../../protocol/errors.js';
import type { WriteTx } from '../../platform/store/batch.js';
import type { Caller, Session } from '../caller.js';
import type { Context } from '../context.js';
import { type Account, accounts, type Device, sessionEndReason } from './accounts.js';

/**
 * The id of the device that a call is about: the one that it names, or else the caller's own. A device may name only
 * itself.
 */
export function requireOwnDeviceId({ session }: Caller, named: string | undefined): string {
  const id = named ?? session?.device;
  if (id === undefined) throw invalidField('device', 'is required');
  if (session && id !== session.device) throw new HoldlineError('forbidden', 'device: a socket can name only its own');
  return id;
}

export function requireSignedInDevice(account: Account | undefined, id: string, session: Session | undefined): Device {
  const ended = session && sessionEndReason(account, id, session.id);
  if (ended) throw ended;
  const device = account?.devices.find((known) => known.device === id && known.state === 'signedIn');
  if (device) return device;
  throw new HoldlineError('not_found', `device: ${id} is not signed in`, { info: { reason: 'no_device' } });
}

/** Commits an edit of the record of a device that is signed in. */
export function changeDevice(
  { store }: Pick<Context, 'store'>,
  caller: Caller,
  named: string | undefined,
  edit: (device: Device, tx: WriteTx) => void,
): Promise<void> {
  const id = requireOwnDeviceId(caller, named);
  return store.transact([accounts.at(caller.user)], (tx, [account]) => {
    edit(requireSignedInDevice(account, id, caller.session), tx);
    tx.put(accounts.at(caller.user), account as Account);
  });
}
