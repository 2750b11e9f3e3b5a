// Lowers the badge on a user's other devices with a silent push. A device has at most one update waiting, and gets
// none unless the count has fallen below the last one that it was sent.

import { type Account, accounts, type Device, isOnline } from '../../core/accounts/accounts.js';
import { isInForce } from '../../core/accounts/mutes.js';
import type { Job, Queue } from '../../platform/jobs/queue.js';
import type { WriteTx } from '../../platform/store/batch.js';
import type { PushContext } from './context.js';
import { MAX_CONCURRENCY } from './providers/adapter.js';
import type { Provider, SendResult } from './providers/provider.js';
import { sendNotification } from './send-notification.js';
import { type Address, type BadgeRow, badgeKey } from './tables.js';

/** The delay doubles with each update up to this, the rate at which FCM goes on delivering collapsible messages. */
const MAX_DELAY_MS = 180_000;
/** After this long without an update, the delay is `push.badgeDelayMs` again. */
const RESET_MS = 600_000;
/** A failed update is not retried once its run of updates is this long. The next push or read puts the badge right. */
const MAX_RETRY_COUNT = 10;

interface BadgeJob {
  user: string;
  device: string;
}

export const badgeUpdates: Queue<BadgeJob> = { name: 'badgeUpdate', concurrency: MAX_CONCURRENCY };

/** Where to send a device's badge updates, if it can get any. */
export function badgeRouteOf(
  { config, providers }: Pick<PushContext, 'config' | 'providers'>,
  { push }: Device,
): { provider: Provider; address: Address } | undefined {
  if (!push?.alert || (config.push.requirePairing && push.key === undefined)) return undefined;
  const provider = providers.get(push.alert.provider);
  if (!provider?.adapter.badgeAppliedBy) return undefined;
  // An app that does not expect an update may show it as an empty notification, so the operator must ask for those.
  const bypassesApp = provider.adapter.badgeAppliedBy === 'system' && push.key === undefined;
  return (config.push.badgeUpdates ?? bypassesApp) ? { provider, address: push.alert } : undefined;
}

/** Schedules an update for each of the user's devices that shows a badge, except the one that caused the change. */
export async function scheduleBadgeUpdates(
  context: Pick<PushContext, 'config' | 'jobs' | 'providers' | 'store'>,
  user: string,
  exceptDevice?: string,
): Promise<void> {
  const { store, providers, config } = context;
  if (providers.size === 0 || config.push.badgeUpdates === false) return;
  const { devices = [] } = (await store.get(accounts.at(user))) ?? {};
  const needsWrite = (row: BadgeRow | undefined): row is BadgeRow => row !== undefined && row.shown > 0 && !row.isDirty;
  for (const { device } of devices.filter((each) => each.device !== exceptDevice && badgeRouteOf(context, each))) {
    const storeKey = badgeKey(user, device);
    if (!needsWrite(await store.get(storeKey))) continue;
    await store.transact([storeKey], (tx, [row]) => {
      if (!needsWrite(row)) return;
      if (row.isScheduled) tx.put(storeKey, { ...row, isDirty: true });
      else schedule(context, tx, { user, device }, row);
    });
  }
}

const recentCount = ({ recent }: BadgeRow): number => (recent && Date.now() - recent.at < RESET_MS ? recent.count : 0);

function schedule(
  { config, jobs }: Pick<PushContext, 'config' | 'jobs'>,
  tx: WriteTx,
  target: BadgeJob,
  row: BadgeRow,
  minDelayMs = 0,
): void {
  const { badgeDelayMs } = config.push;
  const delayMs = Math.max(badgeDelayMs, minDelayMs, Math.min(badgeDelayMs * 2 ** recentCount(row), MAX_DELAY_MS));
  tx.put(badgeKey(target.user, target.device), { ...row, isScheduled: true, isDirty: undefined });
  jobs.add(tx, badgeUpdates, target, { dueAt: Date.now() + delayMs });
}

export async function updateBadge(context: PushContext, { payload, signal, finish }: Job<BadgeJob>): Promise<void> {
  const { store } = context;
  const storeKey = badgeKey(payload.user, payload.device);
  const [account, before] = await store.getMany([accounts.at(payload.user), storeKey]);
  const sent = account && before && (await sendIfLower(context, payload, account, before));
  if (sent?.result.outcome === 'retry') signal.throwIfAborted();
  await finish([storeKey], (tx, [stored]) => {
    if (!stored) return;
    const row: BadgeRow = { shown: stored.shown, recent: stored.recent };
    if (sent) row.recent = { count: recentCount(stored) + 1, at: Date.now() };
    // If another push has set the badge meanwhile, either may have arrived last, so the higher is assumed.
    if (sent?.result.outcome === 'accepted')
      row.shown = stored.shown === before?.shown ? sent.badge : Math.max(stored.shown, sent.badge);
    const retry = sent?.result.outcome === 'retry' && recentCount(row) < MAX_RETRY_COUNT ? sent.result : undefined;
    if (row.shown === 0 || !(retry || stored.isDirty)) tx.put(storeKey, row);
    else schedule(context, tx, payload, row, Math.min(retry?.afterMs ?? 0, context.config.push.ttlMs));
  });
}

async function sendIfLower(
  context: PushContext,
  { user, device: id }: BadgeJob,
  account: Account,
  { shown }: BadgeRow,
): Promise<{ badge: number; result: SendResult } | undefined> {
  const { config, node } = context;
  const device = account.devices.find((known) => known.device === id);
  const route = device && badgeRouteOf(context, device);
  // An app in the foreground hears of the change over its socket.
  if (!route || isInForce(account.bannedUntil) || (isOnline(node, device) && !device.isInBackground)) return undefined;
  const send = async (countBadge: () => Promise<number>): ReturnType<typeof sendIfLower> => {
    const badge = await countBadge();
    if (badge >= shown) return undefined;
    const result = await sendNotification(context, route.provider, device, route.address, {
      id: node.nextId(),
      text: { title: '', body: '' },
      payload: { user, device: id, badge, data: {}, silent: true, badgeOnly: true, collapseKey: 'badge' },
      expiresAt: Date.now() + config.push.ttlMs,
    });
    context.attempts[result.outcome]++;
    return { badge, result };
  };
  return context.badgeCounter.withBadge(user, (countBadge) =>
    route.provider.withConcurrencyLimit(() => send(countBadge), true),
  );
}
