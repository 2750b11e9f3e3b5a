import { HoldlineError } from '../../../protocol/errors.js';
import type { PushOutcome } from '../../../protocol/generated/types.js';
import { type Account, accounts, type Device } from '../../core/accounts/accounts.js';
import { requireOwnDeviceId } from '../../core/accounts/signed-in-device.js';
import { noMessageError } from '../../core/conversations/reader.js';
import type { ConversationRef } from '../../core/conversations/ref.js';
import { isInAudience, isMessage, isSentTo, type MessageEntry } from '../../core/log/entries.js';
import { recordStages } from '../../core/messages/tracking.js';
import { CollapseGroup } from './collapse-groups.js';
import type { PushContext, PushHandler } from './context.js';
import { pushRequestOf } from './options.js';
import { addressFor, type Decision, exhaustedStatus, expiryOf, Recipient, USER_BANNED } from './recipient.js';
import { providerMissing } from './send-notification.js';
import { type Outcome, outcomeKey, outcomes, pushOwnerOf } from './tables.js';

/** How long after a message its push is taken to be still in planning, if it has no stored outcome. */
const PLANNING_MS = 60_000;

/**
 * Reports what became of a message's push on each of a user's devices. Only a device with a token has a stored outcome,
 * so the status of the others is inferred from their state.
 */
export const explain: PushHandler<'push.explain'> = async (context, { user, conversation, seq }) => {
  const { store, cursors } = context;
  const ref = context.kinds.nonRelayedRef(user, conversation);
  const [message, account = { devices: [] }] = await store.getMany([ref.log.at(seq), accounts.at(user)]);
  if (!isMessage(message)) throw noMessageError(seq);
  const recipient = await Recipient.load(context, ref);
  const describe = async (device: Device): Promise<PushOutcome> => {
    const id = device.device;
    const stored = await store.get(outcomes.at(pushOwnerOf(ref.log), outcomeKey(seq, user, id)));
    // The stored outcome can be ahead of a cursor that another node has yet to save.
    const delivered =
      stored?.status === 'delivered' ||
      (recipient.receives(message) &&
        isSentTo(message, id) &&
        (await cursors.acknowledgedSeq(user, id, conversation)) >= seq);
    const outcome = stored
      ? await currentOutcome(context, ref, id, message, stored)
      : (userSkipReason(recipient, message) ?? inferDeviceStatus(context, device, message, delivered));
    return { device: id, ...outcome, ...banInPlaceOf(outcome, account, message), delivered };
  };
  const devices = await Promise.all(account.devices.map(describe));
  if (devices.length > 0) return { devices };
  const reason = userSkipReason(recipient, message) ?? { status: 'no_token' };
  return { devices, status: (banInPlaceOf(reason, account, message) ?? reason).status };
};

/** The last ban, if the message came during it, outranks a missing token, which a banned user cannot register. */
function banInPlaceOf(
  { status }: Decision,
  { bannedAt = 0, unbannedAt = 0, bannedUntil = unbannedAt }: Account,
  { at }: MessageEntry,
): Decision | undefined {
  return status === 'no_token' && bannedAt <= at && at < bannedUntil ? USER_BANNED : undefined;
}

/** The reason, if any, that the message is pushed to none of the user's devices. */
function userSkipReason(recipient: Recipient, message: MessageEntry): Decision | undefined {
  if (recipient.ref.hasWritten(message)) return { status: 'not_recipient', detail: 'the user sent it' };
  if (!recipient.receives(message))
    return { status: 'not_recipient', detail: 'the user is not among those who get it' };
  if (message.details?.recalled) return { status: 'recalled' };
  const { skipReason } = pushRequestOf(message);
  return skipReason === undefined ? undefined : { status: 'not_wanted', detail: skipReason };
}

/** Brings a stored outcome up to date. That of a pending push is not rewritten until its collapse group's job runs. */
async function currentOutcome(
  context: Pick<PushContext, 'config' | 'jobs' | 'node' | 'store'>,
  ref: ConversationRef,
  device: string,
  message: MessageEntry,
  { scope = '', dueAt, ...outcome }: Outcome,
): Promise<Omit<Outcome, 'scope'>> {
  // An earlier release recorded a removed provider as a failure.
  if (outcome.provider && outcome.detail === providerMissing({ provider: outcome.provider }).detail)
    return { ...outcome, status: 'provider_removed' };
  if (dueAt === undefined) return outcome;
  if (message.details?.recalled) return { ...outcome, status: 'recalled' };
  const row = await context.store.get(new CollapseGroup(context, ref, device, scope).storeKey);
  const { options = {} } = pushRequestOf(message);
  if (Date.now() >= expiryOf(context, message, options))
    return { ...outcome, status: 'expired', ...exhaustedStatus(context, row, message, options) };
  return { ...outcome, dueAt: Math.max(dueAt, row?.notBefore ?? 0) };
}

/** Infers why one device has no stored outcome for a message that the user does receive. */
function inferDeviceStatus(
  { config, providers }: Pick<PushContext, 'config' | 'providers'>,
  device: Device,
  message: MessageEntry,
  isDelivered: boolean,
): Decision {
  if (!isInAudience(message, device.device))
    return { status: 'not_recipient', detail: "it is not in the campaign's audience" };
  const address = addressFor(device, message, pushRequestOf(message).options ?? {});
  if (address) {
    const ageMs = Date.now() - message.at;
    if (ageMs >= config.push.historyMs) return { status: 'unknown', detail: 'its record is older than push.historyMs' };
    if (!providers.has(address.provider))
      return { status: 'provider_removed', detail: providerMissing(address).detail };
    // A delivery is no evidence that the push was needless: there may have been no provider when the message was sent.
    return isDelivered || ageMs > PLANNING_MS
      ? { status: 'unknown', detail: 'no push has been recorded' }
      : { status: 'waiting', detail: 'its recipients are being worked through' };
  }
  if ((device.knownSince ?? 0) > message.at)
    return { status: 'no_token', detail: 'it first signed in after the message was sent' };
  const details = {
    signedIn: device.push?.alert ? 'it registered after the message was sent' : 'it has no token',
    signedOut: 'it was signed out',
    displaced: 'it was kicked, or its login was revoked',
  };
  return { status: 'no_token', detail: details[device.state] };
}

/**
 * Records that a notification was shown or clicked. A tracked message that arrived over a socket can be reported too,
 * since the app may have shown a notification for it.
 */
export const report: PushHandler<'push.report'> = async (context, { conversation, seq, event, device }, caller) => {
  const ref = context.kinds.nonRelayedRef(caller.user, conversation);
  const { log, user } = ref;
  const storeKey = outcomes.at(pushOwnerOf(log), outcomeKey(seq, user, requireOwnDeviceId(caller, device)));
  const tracked = await context.store.transact([storeKey, log.at(seq)], (tx, [outcome, entry]) => {
    const message = isMessage(entry) && entry.tracking ? entry : undefined;
    if (!outcome && !message)
      throw new HoldlineError('not_found', `seq: there is no record of a push of ${seq} to this device`, {
        info: { reason: 'no_push_record' },
      });
    if (!outcome) return message;
    outcome.shownAt ??= Date.now();
    if (event === 'clicked') outcome.clickedAt ??= Date.now();
    tx.put(storeKey, outcome);
    return message;
  });
  if (tracked)
    await recordStages(context, ref, tracked, ['delivered', 'shown', ...(event === 'clicked' ? [event] : [])]);
};
