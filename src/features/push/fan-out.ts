import type { PushOptions } from '../../../protocol/generated/types.js';
import { type Account, accounts } from '../../core/accounts/accounts.js';
import type { ConversationRef } from '../../core/conversations/ref.js';
import { isMessage, type MessageEntry } from '../../core/log/entries.js';
import type { Job } from '../../platform/jobs/queue.js';
import type { WriteTx } from '../../platform/store/batch.js';
import { compound } from '../../platform/store/keys.js';
import { noteReply } from './badge-count.js';
import { scheduleBadgeUpdates } from './badge-updates.js';
import type { BulkLanes } from './bulk-lanes.js';
import { CollapseGroup, scopeOf } from './collapse-groups.js';
import type { PushContext } from './context.js';
import { deleteExpiredOutcomes } from './expiry.js';
import { pushRequestOf } from './options.js';
import { addressFor, type Decision, mayBeActive, Recipient } from './recipient.js';
import { bulkFanOuts, type FanOutJob, PAGE_SIZE } from './triggers.js';

interface PlannedPush {
  group: CollapseGroup;
  provider: string;
  decision: Decision;
}

/** Decides which devices to push to for one page of a message's recipients, and adds a job for the next page. */
export async function fanOut(
  context: Pick<PushContext, 'bulkLanes' | 'config' | 'jobs' | 'kinds' | 'node' | 'providers' | 'store'>,
  { payload, finish }: Job<FanOutJob>,
): Promise<void> {
  const { store, jobs, kinds, bulkLanes } = context;
  const ref = kinds.ref(payload.user, payload.conversation);
  const message = await store.get(ref.log.at(payload.seq));
  if (!isMessage(message) || message.details?.recalled) return;
  const { options } = pushRequestOf(message);
  if (!options) return;

  const to = message.details?.to;
  const users = to ? [...new Set(to)] : await ref.recipients(store, { after: payload.after, limit: PAGE_SIZE });
  const isLast = users.length < PAGE_SIZE || to !== undefined;
  const bulkLane = payload.bulkLane ?? bulkLaneOf(bulkLanes, payload, ref, isLast ? users.length : undefined);
  const continueInLane = (tx: WriteTx, after: string | undefined): void =>
    jobs.add(tx, bulkFanOuts, { ...payload, after, bulkLane }, { lane: bulkLane });
  if (bulkLane !== payload.bulkLane && bulkLanes.mustMove(users.length))
    return finish([], (tx) => continueInLane(tx, payload.after));

  // Sending from a device marks the conversation as read. This runs here so that the send does not wait for it.
  if (message.device !== undefined && payload.after === undefined)
    await scheduleBadgeUpdates(context, payload.user, message.device);

  const found = await store.getMany(users.map((user) => accounts.at(user)));
  const planning = users.map(async (user, i) => {
    const account = found[i];
    if (!account?.devices.some(({ push }) => push)) return [];
    if (bulkLane !== undefined) await jobs.pacer.wait(compound(bulkFanOuts.name, bulkLane));
    return planPushes(context, kinds.ref(user, ref.idFor(user)), account, message, options);
  });
  const plans = (await Promise.all(planning)).flat();
  // Delete up to two expired outcomes for each one added, so that they do not pile up.
  if (plans.length > 0) await deleteExpiredOutcomes(context, ref.log, 2 * plans.length);

  const storeKeys = plans.map(({ group, decision }) => (decision.dueAt === undefined ? undefined : group.storeKey));
  const lanes = plans.map(({ group }, i) => storeKeys[i] && (bulkLane ?? bulkLanes.ofRecipient(group.ref.user)));
  await finish(storeKeys, (tx, rows) => {
    for (const [i, { group, provider, decision }] of plans.entries()) {
      tx.put(group.outcomeKeyOf(message.seq), { ...decision, at: Date.now(), provider, scope: group.scope });
      if (decision.dueAt === undefined) continue;
      const row = rows[i] ?? { waiting: [] };
      group.add(tx, row, { seq: message.seq, dueAt: decision.dueAt });
      group.save(tx, row, provider, lanes[i]);
    }
    if (!isLast) continueInLane(tx, users.at(-1));
  });
}

/** The lane for a message's pushes, if they are bulk. The number of `recipients` is given if they fit in one page. */
function bulkLaneOf(
  bulkLanes: BulkLanes,
  { user, after, isBulk }: FanOutJob,
  ref: ConversationRef,
  recipients: number | undefined,
): string | undefined {
  if (isBulk) return bulkLanes.ofBulkSend(user);
  if (recipients === undefined || after !== undefined) return bulkLanes.ofLargeGroup(ref);
  return bulkLanes.ofSender(user, recipients);
}

async function planPushes(
  context: Pick<PushContext, 'config' | 'jobs' | 'node' | 'store'>,
  ref: ConversationRef,
  account: Account,
  message: MessageEntry,
  options: PushOptions,
): Promise<PlannedPush[]> {
  const reachable = account.devices.flatMap((device) => {
    const address = addressFor(device, message, options);
    return address ? [{ device, provider: address.provider }] : [];
  });
  if (reachable.length === 0) return [];
  const recipient = await Recipient.load(context, ref);
  if (!recipient.receives(message)) return [];
  await noteReply(context.store, recipient, message);
  const planning = reachable.map(async ({ device, provider }): Promise<PlannedPush> => {
    const dueAt = mayBeActive(context, account, device) ? message.at + context.config.push.graceMs : 0;
    const decision = (await recipient.skipReason(account, device, message, options)) ?? {
      status: 'waiting',
      dueAt: Math.max(dueAt, Date.now()),
    };
    return { group: new CollapseGroup(context, ref, device.device, scopeOf(options, message.seq)), provider, decision };
  });
  return Promise.all(planning);
}
