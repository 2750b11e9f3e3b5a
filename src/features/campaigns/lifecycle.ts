import { HoldlineError, invalidField } from '../../../protocol/errors.js';
import type { Campaign as CampaignDescription, Funnel, PushOptions } from '../../../protocol/generated/types.js';
import type { Params } from '../../../protocol/methods.js';
import type { Context } from '../../core/context.js';
import type { MessageEntry } from '../../core/log/entries.js';
import { compose } from '../../core/messages/compose.js';
import { DAY_MS } from '../../lib/time.js';
import type { Queue } from '../../platform/jobs/queue.js';
import type { WriteTx } from '../../platform/store/batch.js';
import { plainTextOf } from '../push/index.js';
import { checkCanEscalate, SystemRef, systemWrite } from '../system-messages/index.js';
import { audienceCounts } from './audience-size.js';
import type { CampaignsContext, CampaignsHandler } from './context.js';
import { ALL_CAMPAIGNS, type Campaign, campaignIndex, campaigns, EMPTY_FUNNEL, funnels, plans } from './tables.js';
import { closings } from './withdraw.js';

const DEFAULT_LIFETIME_MS = 7 * DAY_MS;
const MAX_LEAD_MS = 366 * DAY_MS;
const SUMMARY_LENGTH = 120;

/**
 * The jobs that send campaigns. Many run at once, since a rate-limited campaign's job spends most of its time asleep.
 */
export const campaignRuns: Queue<string> = { name: 'campaign', concurrency: 32 };

export const isRunning = ({ state }: Campaign): boolean => state === 'scheduled' || state === 'sending';
export const campaignNotFound = (id: string): HoldlineError =>
  new HoldlineError('not_found', `campaign: there is no ${id}`, { info: { reason: 'no_campaign' } });

export function describeCampaign(id: string, row: Campaign, funnel: Funnel = EMPTY_FUNNEL): CampaignDescription {
  const { fingerprint, collapseKey, after, notBefore, hasMissed, ...rest } = row;
  return { campaign: id, ...rest, funnel };
}

export const createCampaign: CampaignsHandler<'campaigns.create'> = async (context, params, _caller, requestKey) => {
  const { store, node, jobs, fingerprints, config } = context;
  const { campaign: id = requestKey ?? node.nextId(), set, account, kind = 'message', collapseKey, escalate } = params;
  const { audience, window, messagesPerSecond, lifetimeMs = DEFAULT_LIFETIME_MS } = params;
  const createdAt = Date.now();
  const startAt = Math.max(params.startAt ?? 0, createdAt);
  const expiresAt = (params.startAt ?? createdAt) + lifetimeMs;
  const template = templateOf(context, id, params, expiresAt);
  const fingerprint = fingerprints.hash(['campaign', params]).toString('base64url');
  const summary = [...plainTextOf(config, template, undefined)].slice(0, SUMMARY_LENGTH).join('');
  const state = startAt > createdAt ? 'scheduled' : 'sending';
  const row: Campaign = {
    set,
    account,
    kind,
    summary,
    state,
    createdAt,
    startAt,
    expiresAt,
    fingerprint,
    collapseKey,
    after: '',
    notBefore: startAt,
  };

  return store.transact([campaigns.at(id), funnels.at(id)], (tx, [first, funnel]) => {
    if (first?.fingerprint === fingerprint) return describeCampaign(id, first, funnel);
    if (first) throw new HoldlineError('key_conflict', `campaign: ${id} exists with other content; use a new id`);
    if (startAt > createdAt + MAX_LEAD_MS)
      throw invalidField('startAt', 'it is over a year away; it is in Unix milliseconds', { reason: 'start_too_far' });
    if (expiresAt <= createdAt)
      throw invalidField('startAt', 'its lifetime has passed; it is in Unix milliseconds', { reason: 'start_passed' });
    tx.put(campaigns.at(id), row);
    tx.put(funnels.at(id), EMPTY_FUNNEL);
    tx.put(plans.at(id), { audience, template, window, messagesPerSecond, escalateAfterMs: escalate?.afterMs });
    for (const owner of [ALL_CAMPAIGNS, ...(set === undefined ? [] : [set])])
      tx.put(campaignIndex.at(owner, template.id), id);
    for (const queue of [campaignRuns, audienceCounts]) jobs.add(tx, queue, id, { dueAt: startAt });
    return describeCampaign(id, row);
  });
};

/**
 * Builds the message that is copied for each recipient. Notifications and silent data are sent as commands, which reach
 * offline devices but are in no history.
 */
function templateOf(
  context: Pick<CampaignsContext, 'config' | 'fingerprints' | 'hooks' | 'kinds' | 'node' | 'outbox'>,
  id: string,
  params: Params<'campaigns.create'>,
  expiresAt: number,
): MessageEntry {
  const { account, kind = 'message', escalate, lifetimeMs = DEFAULT_LIFETIME_MS } = params;
  const pushOptions: PushOptions = typeof params.push === 'object' ? params.push : {};
  const missing = kind === 'message' && (['type', 'body'] as const).find((field) => params[field] === undefined);
  if (missing) throw invalidField(missing, 'is required for a message');
  if (kind === 'notification' && !(pushOptions.title || pushOptions.body || pushOptions.template)) {
    throw invalidField('push', 'a notification needs a title, a body or a template');
  }
  if (escalate) checkCanEscalate(context.outbox);
  if (escalate && escalate.afterMs >= lifetimeMs)
    throw invalidField('escalate.afterMs', 'must be less than lifetimeMs');

  const isNotification = kind === 'notification' || undefined;
  // A notification is in no conversation that the user could open, so by default one must not replace another.
  const collapseKey = params.collapseKey ?? pushOptions.collapseKey ?? (isNotification && id);
  const {
    type = kind,
    body = JSON.stringify({ title: pushOptions.title, body: pushOptions.body, data: pushOptions.data }),
  } = params;
  const push = params.push !== false && { ...pushOptions, collapseKey };
  const delivery = kind === 'message' ? undefined : 'command';
  // The recipients are not known yet. The template is checked here so that a bad one fails the call, rather than the
  // job.
  const ref = new SystemRef('', account);
  const { entry } = systemWrite(context, ref, compose(context, ref, { type, body, push, delivery }, account));
  return { ...entry, tracking: { campaign: id, expiresAt, isNotification, text: escalate?.text, reached: [] } };
}

/** Sets a campaign's final state, and schedules the withdrawal of its undelivered messages. */
export function endCampaign(
  context: Pick<Context, 'jobs' | 'outbox'>,
  tx: WriteTx,
  id: string,
  row: Campaign,
  state: Campaign['state'],
  funnel?: Funnel,
): void {
  const ended = { ...row, state, audienceSize: state === 'cancelled' ? row.audienceSize : funnel?.targeted };
  const data = describeCampaign(id, ended, funnel);
  tx.put(campaigns.at(id), ended);
  tx.delete(plans.at(id));
  context.jobs.add(tx, closings, id, { dueAt: state === 'cancelled' ? Date.now() : row.expiresAt });
  if (isRunning(row)) context.outbox.emitUnordered(tx, { type: 'campaign.ended', data });
}

export const cancelCampaign: CampaignsHandler<'campaigns.cancel'> = (context, { campaign: id }) =>
  context.store.transact([campaigns.at(id), funnels.at(id)], (tx, [row, funnel]) => {
    if (!row) throw campaignNotFound(id);
    const isOver = row.state === 'cancelled' || (!isRunning(row) && row.expiresAt <= Date.now());
    if (!isOver) endCampaign(context, tx, id, row, 'cancelled', funnel);
    return { state: isOver ? row.state : 'cancelled' };
  });
