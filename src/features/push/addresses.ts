import { createHash } from 'node:crypto';
import { invalidField, messageOf } from '../../../protocol/errors.js';
import { type Account, accounts, type Device } from '../../core/accounts/accounts.js';
import { changeDevice, requireOwnDeviceId, requireSignedInDevice } from '../../core/accounts/signed-in-device.js';
import type { Context } from '../../core/context.js';
import type { WriteTx } from '../../platform/store/batch.js';
import type { PushHandler } from './context.js';
import type { Provider } from './providers/provider.js';
import { type Address, tokenOwners } from './tables.js';

const TOKEN_KINDS = ['alert', 'voip'] as const;

export const addressesOf = ({ push }: Device): Address[] => TOKEN_KINDS.flatMap((tokenKind) => push?.[tokenKind] ?? []);

/** Removes the device's tokens, or only those that `shouldDrop` selects. The caller must write the account. */
export function dropTokens(
  tx: WriteTx,
  { push }: Device,
  shouldDrop: (address: Address) => boolean = () => true,
): void {
  for (const tokenKind of TOKEN_KINDS) {
    if (!push?.[tokenKind] || !shouldDrop(push[tokenKind])) continue;
    tx.delete(tokenOwners.at(push[tokenKind].claim));
    push[tokenKind] = undefined;
  }
}

function hashToken({ type, adapter }: Provider, token: string): string {
  try {
    const identity = adapter.identify?.(token) ?? token;
    return createHash('sha256').update(`${type} ${identity}`).digest('base64url');
  } catch (error) {
    throw invalidField('token', messageOf(error));
  }
}

export const listProviders: PushHandler<'push.providers'> = async ({ providers }) => ({
  providers: [...providers].map(([provider, { type, adapter }]) => ({ provider, type, publicKey: adapter.publicKey })),
});

export const register: PushHandler<'push.register'> = async ({ store, providers }, params, caller) => {
  const { user, session } = caller;
  const { provider: name, token, voip, language } = params;
  const id = requireOwnDeviceId(caller, params.device);
  const provider = providers.get(name);
  if (!provider) throw invalidField('provider', `push.providers has no ${name}`);
  if (voip && !provider.adapter.hasVoip) throw invalidField('voip', `${name} has no VoIP pushes`);
  const claim = hashToken(provider, token);
  const storeKey = tokenOwners.at(claim);
  // The token's current owner decides which account to read, so the transaction is retried if that guess was wrong.
  for (let expected = user, isDone = false; !isDone; ) {
    const assumedOwner = expected;
    [isDone, expected] = await store.transact(
      [storeKey, accounts.at(user), accounts.at(assumedOwner)],
      (tx, [owner, account, other]): [boolean, string] => {
        const device = requireSignedInDevice(account, id, session);
        if (owner && owner.user !== user && owner.user !== assumedOwner) return [false, owner.user];
        const since = addressesOf(device).length > 0 ? device.push?.since : Date.now();
        const previousAccount = owner?.user === user ? account : other;
        for (const previousDevice of previousAccount?.devices ?? [])
          dropTokens(tx, previousDevice, (address) => address.claim === claim);
        if (owner && previousAccount) tx.put(accounts.at(owner.user), previousAccount);
        const tokenKind = voip ? 'voip' : 'alert';
        dropTokens(tx, device, (address) => address === device.push?.[tokenKind]);
        device.push = {
          ...device.push,
          since,
          [tokenKind]: { provider: name, token, claim, registeredAt: Date.now() },
        };
        device.language = language ?? device.language;
        tx.put(accounts.at(user), account as Account);
        tx.put(storeKey, { user, device: id });
        return [true, user];
      },
    );
  }
};

export const unregister: PushHandler<'push.unregister'> = (context, { voip, device: id }, caller) =>
  changeDevice(context, caller, id, (device, tx) =>
    dropTokens(tx, device, (address) => !voip || address === device.push?.voip),
  );

/** Removes a token that the vendor has reported dead, unless it has been registered again since `diedAt`. */
export function dropDeadToken(
  context: Pick<Context, 'outbox' | 'store'>,
  user: string,
  dead: Address,
  diedAt: number,
): Promise<void> {
  const isDead = ({ claim, registeredAt }: Address): boolean => claim === dead.claim && registeredAt <= diedAt;
  return context.store.transact([accounts.at(user)], (tx, [account]) => {
    const device = account?.devices.find((known) => addressesOf(known).some(isDead));
    if (!account || !device) return;
    dropTokens(tx, device, isDead);
    tx.put(accounts.at(user), account);
    const { provider, token } = dead;
    context.outbox.emitUnordered(tx, { type: 'push.dead', data: { user, device: device.device, provider, token } });
  });
}
