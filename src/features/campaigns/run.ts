import { setTimeout as sleep } from 'node:timers/promises';
import { accounts } from '../../core/accounts/accounts.js';
import type { Context } from '../../core/context.js';
import type { NewMessage } from '../../core/messages/message-write.js';
import { appendMessage, hookReads } from '../../core/messages/pipeline.js';
import type { Job } from '../../platform/jobs/queue.js';
import { endOfDailyWindow } from '../push/index.js';
import type { EscalationJob } from '../system-messages/index.js';
import { announceSystem, chunkSizeFor, escalations, SystemRef } from '../system-messages/index.js';
import { type AudienceChunk, audienceChunks, isExcluded, type Target } from './audience.js';
import type { CampaignsContext } from './context.js';
import { campaignRuns, endCampaign, isRunning } from './lifecycle.js';
import {
  type Campaign,
  campaigns,
  collapseRowKey,
  EMPTY_FUNNEL,
  funnels,
  type Plan,
  plans,
  recipients,
} from './tables.js';
import { type Replacement, replacements } from './withdraw.js';

/** How long one job sends for. It then schedules its successor, which reads the audience afresh. */
const TIME_SLICE_MS = 5000;
const CHUNKS_PER_SECOND = 10;
/** How far a rate-limited campaign may fall behind its schedule and still catch up. */
const SLACK_MS = 50;
/** The least time between a message's escalation and its withdrawal, for a message sent near the campaign's expiry. */
const ESCALATION_MARGIN_MS = 200;

/** The first moment, from `time` on, that is within the campaign's delivery window. */
function nextTimeInWindow({ window }: Plan, time: number): number {
  return (window && endOfDailyWindow({ ...window, start: window.end, end: window.start }, time)) ?? time;
}

/**
 * When the next chunk is due. That is never after the expiry, since an expired campaign only counts the users whom it
 * has missed, and so need not wait.
 */
const nextChunkTime = (row: Campaign, plan: Plan): number =>
  Math.min(row.expiresAt, nextTimeInWindow(plan, Math.max(row.notBefore, Date.now())));

export async function runCampaign(
  context: CampaignsContext,
  { payload: id, signal, finish }: Job<string>,
): Promise<void> {
  const [first, plan] = await context.store.getMany([campaigns.at(id), plans.at(id)]);
  if (!first || !plan) return;
  const reschedule = (dueAt: number): Promise<void> =>
    finish([], (tx) => context.jobs.add(tx, campaignRuns, id, { dueAt }));
  const rate = (Date.now() < first.expiresAt && plan.messagesPerSecond) || Infinity;
  const size = Math.min(chunkSizeFor(plan.template), Math.ceil(rate / CHUNKS_PER_SECOND));
  const endsAt = Date.now() + TIME_SLICE_MS;
  let row: Campaign | undefined = first;
  for await (const chunk of audienceChunks(context, plan.audience, first.after, size)) {
    signal.throwIfAborted();
    if (context.disk.isLow) return reschedule(Date.now() + TIME_SLICE_MS);
    const isEmpty = chunk.targets.length === 0;
    if (isEmpty && Date.now() < endsAt) continue;
    const dueAt = isEmpty ? 0 : nextChunkTime(row, plan);
    if (dueAt > Math.max(endsAt, Date.now())) return reschedule(dueAt);
    if (dueAt > Date.now()) await sleep(dueAt - Date.now() + 1, undefined, { signal });
    row = await sendChunk(context, id, plan, row, chunk);
    if (!row || Date.now() >= endsAt) return reschedule(Date.now());
  }
  await finish([campaigns.at(id), funnels.at(id)], (tx, [current, funnel]) => {
    if (current && isRunning(current))
      endCampaign(context, tx, id, current, current.hasMissed ? 'expired' : 'sent', funnel);
  });
}

/**
 * Sends the campaign to one chunk of its audience, in one transaction, and resolves with the updated campaign. It
 * resolves with `undefined` if the campaign has been cancelled, or another node has advanced it.
 */
function sendChunk(
  context: Pick<Context, 'counters' | 'hooks' | 'jobs' | 'listIndex' | 'node' | 'router' | 'store'>,
  id: string,
  plan: Plan,
  known: Campaign,
  { targets, through }: AudienceChunk,
): Promise<Campaign | undefined> {
  const { store, jobs } = context;
  const { account, collapseKey, startAt } = known;

  const writes = targets.map((target) => writeFor(context, plan, target, account));
  const reads = writes.map((write) => {
    const { log, user } = write.ref;
    return [log.head, accounts.at(user), collapseRowKey(log, collapseKey), hookReads(context, write)] as const;
  });
  return store.transact([campaigns.at(id), funnels.at(id), reads], (tx, [row, before = EMPTY_FUNNEL, values]) => {
    if (!row || !isRunning(row) || row.after !== known.after) return undefined;
    const now = Date.now();
    const funnel = { ...before };
    const messages: EscalationJob['messages'] = [];
    const replaced: Replacement['replaced'] = [];
    for (const [i, write] of writes.entries()) {
      const { ref, entry } = write;
      const [head, userAccount, previous] = values[i] ?? [];
      if (isExcluded(userAccount)) continue;
      funnel.targeted++;
      if (now >= row.expiresAt || (previous && previous.startAt > startAt)) {
        funnel.expired++;
        continue;
      }
      const { seq } = appendMessage(context, tx, write, head);
      tx.afterCommit(() => announceSystem(context, ref, entry));
      messages.push([ref.user, seq]);
      tx.put(recipients.at(id, ref.user), seq);
      const collapseStoreKey = collapseRowKey(ref.log, collapseKey);
      if (collapseStoreKey) tx.put(collapseStoreKey, { campaign: id, seq, startAt });
      if (previous) replaced.push({ campaign: previous.campaign, user: ref.user, seq: previous.seq });
    }

    if (replaced.length > 0) jobs.add(tx, replacements, { account, replaced });
    if (plan.escalateAfterMs !== undefined && messages.length > 0) {
      const dueAt = nextTimeInWindow(plan, Math.min(now + plan.escalateAfterMs, row.expiresAt - ESCALATION_MARGIN_MS));
      jobs.add(tx, escalations, { account, messages }, { dueAt });
    }
    const notBefore =
      Math.max(row.notBefore, now - SLACK_MS) + (1000 * messages.length) / (plan.messagesPerSecond ?? Infinity);
    const hasMissed = row.hasMissed || (now >= row.expiresAt && targets.length > 0);
    const next: Campaign = { ...row, state: 'sending', after: through, notBefore, hasMissed };
    tx.put(campaigns.at(id), next);
    tx.put(funnels.at(id), funnel);
    return next;
  });
}

/** One user's copy of the campaign's message. Its template went through the pipeline's checks at creation. */
function writeFor({ node }: Pick<Context, 'node'>, { template }: Plan, target: Target, account: string): NewMessage {
  const devices = target.isPartial ? target.devices.map(({ device }) => device) : undefined;
  return {
    action: 'send',
    caller: undefined,
    ref: new SystemRef(target.user, account),
    entry: { ...template, id: node.nextId(), tracking: { ...template.tracking, devices, reached: [] } },
    isBulk: true,
    // A user with no push registration needs no fan-out job.
    isQuiet: !target.devices.some(({ push }) => push),
  };
}
