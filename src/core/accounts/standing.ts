import { HoldlineError } from '../../../protocol/errors.js';
import type { Handler } from '../handler.js';
import { changeAccount } from './account-change.js';
import {
  type Account,
  accounts,
  bannedError,
  checkTokenAllowed,
  describeDevice,
  disconnect,
  revokedError,
  signOuts,
} from './accounts.js';
import { deadlineAfter, ifInForce, isInForce } from './mutes.js';
import { displace } from './slots.js';
import { withRevocationCutoff } from './tokens.js';

export const issueToken: Handler<'tokens.issue'> = ({ tokens, config }, { user, ttlSeconds, device }) =>
  tokens.issue(user, ttlSeconds ?? config.tokenTtlSeconds, device);

export const renewToken: Handler<'tokens.renew'> = async ({ tokens, store }, { token }, { user, session }) => {
  const claims = await tokens.verify(token, session.device);
  if (claims.user !== user) throw new HoldlineError('unauthorized', 'token: it is for another user');
  const [account, signedOutAt] = await store.getMany([accounts.at(user), signOuts.at(user, session.device)]);
  checkTokenAllowed(account, signedOutAt, claims);
  session.expiresAt = claims.expiresAt;
  session.peer.rescheduleDeadlines();
  return { expiresAt: claims.expiresAt };
};

export const revokeTokens: Handler<'tokens.revoke'> = (context, { user }) =>
  withRevocationCutoff((cutoff) => changeAccount(context, user, (account) => revoke(account, cutoff)));

export function revoke(account: Account, cutoff: number): void {
  account.revokedBefore = Math.max(cutoff, account.revokedBefore ?? 0);
  for (const device of account.devices) displace(account, device, revokedError());
}

export const ban: Handler<'users.ban'> = (context, { user, durationMs }) =>
  changeAccount(context, user, (account) => {
    if (!isInForce(account.bannedUntil)) account.bannedAt = Date.now();
    account.bannedUntil = deadlineAfter(durationMs);
    for (const device of account.devices) disconnect(account, device, bannedError(account.bannedUntil));
  });

export const unban: Handler<'users.unban'> = (context, { user }) =>
  changeAccount(context, user, (account) => {
    if (account.bannedUntil !== undefined) account.unbannedAt = Math.min(account.bannedUntil, Date.now());
    account.bannedUntil = undefined;
  });

export const getStanding: Handler<'users.standing'> = async ({ store, node, hooks }, { user }) => {
  const { bannedUntil, devices = [] } = (await store.get(accounts.at(user))) ?? {};
  return {
    bannedUntil: ifInForce(bannedUntil),
    devices: devices.map((device) =>
      Object.assign(
        { ...describeDevice(node, device), state: device.state, language: device.language },
        ...hooks.onAccount.map((hook) => hook.describeDevice?.(device)),
      ),
    ),
  };
};
