import { isDeepStrictEqual } from 'node:util';

import { accounts } from '../../core/accounts/accounts.js';
import { ownLog } from '../../core/conversations/own-log.js';
import { isMessage } from '../../core/log/entries.js';
import { recordStages } from '../../core/messages/tracking.js';
import type { Job } from '../../platform/jobs/queue.js';
import { dropDeadToken } from './addresses.js';
import { badgeRouteOf, scheduleBadgeUpdates } from './badge-updates.js';
import { CollapseGroup, type CollapseGroupRow, type PendingPush, type PushJob } from './collapse-groups.js';
import type { PushContext } from './context.js';
import { type AddressedPush, ignoredOptions } from './ignored-options.js';
import { buildNotification } from './notification.js';
import { pushRequestOf } from './options.js';
import type { SendResult } from './providers/provider.js';
import { addressFor, type Decision, exhaustedStatus, Recipient } from './recipient.js';
import { type RunResult, recordResult } from './record-result.js';
import { type Notification, providerMissing, sendNotification } from './send-notification.js';

/** A pending push that has no reason to be skipped, with all that is needed to send it. */
interface SendablePush extends AddressedPush {
  item: PendingPush;
}

/** Calls off a push whose message or recipient has changed since it was built, so that it is evaluated afresh. */
class StalePushError extends Error {}

/**
 * Runs a collapse group's job. The pending pushes are evaluated only once the provider has capacity, so that the
 * decision is not stale when the push is sent.
 */
export async function deliver(context: PushContext, job: Job<PushJob>): Promise<void> {
  const { user, conversation, device, scope, ticket, provider, isBulk, bulkLane } = job.payload;
  const ref = context.kinds.ref(user, conversation);
  const group = new CollapseGroup(context, ref, device, scope);
  /** The newest pending seq that the badge includes. A push that comes during a slow count waits for the next job. */
  let countedThrough = 0;
  const run = async (countBadge: () => Promise<number>, isCounted: boolean): Promise<RunResult | undefined> => {
    if (isBulk) await context.jobs.pacer.wait(bulkLane);
    job.signal.throwIfAborted();
    const row = await context.store.get(group.storeKey);
    if (row?.job?.ticket !== ticket) return undefined;
    if (!isCounted) countedThrough = Math.max(...row.waiting.map(({ seq }) => seq));
    const counted = { ...row, waiting: row.waiting.filter(({ seq }) => seq <= countedThrough) };
    return attemptPush(context, await Recipient.load(context, ref), group, counted, countBadge).catch((error) => {
      if (error instanceof StalePushError) return run(countBadge, isCounted);
      throw error;
    });
  };
  const ownSeq = async (): Promise<number | undefined> => (await context.store.get(ownLog(user).head))?.seq;
  const ownSeqBefore = await ownSeq();
  const runResult = await context.badgeCounter.withBadge(user, (countBadge, isCounted) => {
    const start = (): Promise<RunResult | undefined> => run(countBadge, isCounted);
    return context.providers.get(provider)?.withConcurrencyLimit(start, isBulk) ?? start();
  });
  // If shutdown interrupted the request, record no failure. The job runs again after the restart.
  if (runResult?.attempt?.result.outcome === 'retry') job.signal.throwIfAborted();
  if (runResult) await recordResult(context, job, group, runResult);
  // A read while the vendor had the push found no badge to lower yet.
  if (runResult?.badge && (await ownSeq()) !== ownSeqBefore) await scheduleBadgeUpdates(context, user);
}

/** Sends at most one push. As soon as any pending push is due, the newest is sent in place of them all. */
async function attemptPush(
  context: PushContext,
  recipient: Recipient,
  group: CollapseGroup,
  row: CollapseGroupRow,
  countBadge: () => Promise<number>,
): Promise<RunResult> {
  const evaluated = await evaluate(context, recipient, group, row);
  const skipped = evaluated.flatMap(([item, found]): RunResult['skipped'] =>
    'status' in found ? [[item, found]] : [],
  );
  const sendable = evaluated
    .flatMap(([, found]) => ('status' in found ? [] : [found]))
    .sort((a, b) => a.item.seq - b.item.seq);
  const due = sendable.filter(({ item }) => item.dueAt <= Date.now());
  // A recall does not cut short the grace time of another message.
  const toSend = due.every(({ item }) => item.isRecall) ? due : sendable;
  const newest = toSend.pop();
  if (!newest) return { skipped };
  const { device, message, options } = newest;
  const notification = await buildNotification(context, recipient, device, message, options, countBadge);
  notification.confirm = () => confirm(context, recipient, group, row, newest);
  const result = await send(context, recipient, newest, notification);
  context.attempts[result.outcome]++;
  if (result.outcome !== 'retry') {
    await recordStages(context, recipient.ref, newest.message, [result.outcome === 'accepted' ? 'pushed' : 'failed']);
  }
  const collapsed = toSend.map(({ item }) => item);
  const ignored = ignoredOptions(context, recipient.preferences, newest);
  const hasSetBadge = result.outcome === 'accepted' && !options.silent && badgeRouteOf(context, device);
  return {
    skipped,
    attempt: { item: newest.item, collapsed, provider: newest.address.provider, result, ignored },
    badge: hasSetBadge ? notification.payload.badge : undefined,
  };
}

/** Evaluates a push again, and throws unless it would still be sent as it was built. */
async function confirm(
  context: Pick<PushContext, 'config' | 'providers' | 'store'>,
  { ref, preferences }: Recipient,
  group: CollapseGroup,
  row: CollapseGroupRow,
  push: SendablePush,
): Promise<void> {
  const recipient = await Recipient.load(context, ref);
  const [evaluated] = await evaluate(context, recipient, group, { ...row, waiting: [push.item] });
  if (!isDeepStrictEqual([evaluated?.[1], recipient.preferences], [push, preferences])) throw new StalePushError();
}

async function evaluate(
  context: Pick<PushContext, 'config' | 'providers' | 'store'>,
  recipient: Recipient,
  group: CollapseGroup,
  row: CollapseGroupRow,
): Promise<[PendingPush, Decision | SendablePush][]> {
  const { user, log } = recipient.ref;
  const [account, ...messages] = await context.store.getMany([
    accounts.at(user),
    ...row.waiting.map(({ seq }) => log.at(seq)),
  ]);
  const device = account?.devices.find((known) => known.device === group.device);
  const evaluateOne = async (
    item: PendingPush,
    message: (typeof messages)[number],
  ): Promise<Decision | SendablePush> => {
    if (!isMessage(message)) return { status: 'expired' };
    const options = item.isRecall ? group.options : pushRequestOf(message).options;
    if (!item.isRecall && message.details?.recalled) return { status: 'recalled' };
    const address = device && options && addressFor(device, message, options);
    if (!account || !address) return { status: 'no_token' };
    const sendable = { item, message, options, device, address };
    if (!item.isRecall) {
      const skipReason =
        exhaustedStatus(context, row, message, options) ??
        (await recipient.skipReason(account, device, message, options));
      return skipReason ?? (item.seq < (row.shown ?? 0) ? { status: 'collapsed' } : sendable);
    }
    const isOnScreen = row.shown === item.seq && !options.silent;
    if (!isOnScreen || !context.providers.get(address.provider)?.adapter.canReplace) return { status: 'recalled' };
    return (await recipient.hardSkipReason(account, device, message, options)) ?? sendable;
  };
  return Promise.all(
    row.waiting.map(
      async (item, i): Promise<[PendingPush, Decision | SendablePush]> => [item, await evaluateOne(item, messages[i])],
    ),
  );
}

async function send(
  context: Pick<PushContext, 'config' | 'crypto' | 'fingerprints' | 'outbox' | 'providers' | 'store'>,
  recipient: Recipient,
  { device, address }: SendablePush,
  notification: Notification,
): Promise<SendResult> {
  const provider = context.providers.get(address.provider);
  if (!provider) return providerMissing(address);
  const startedAt = Date.now();
  const result = await sendNotification(context, provider, device, address, notification);
  if (result.outcome !== 'dead') return result;
  if (provider.shouldDropToken(result)) {
    await dropDeadToken(context, recipient.ref.user, address, result.since ?? startedAt);
    return result;
  }
  return {
    outcome: 'failed',
    detail: `${result.detail}; the token is kept, since the provider's settings may be wrong`,
  };
}
