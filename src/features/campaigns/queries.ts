import type { Funnel, PushOptions } from '../../../protocol/generated/types.js';
import type { Result } from '../../../protocol/methods.js';
import type { MessageEntry } from '../../core/log/entries.js';
import { decodeCursor, fillPage, scanInChunks } from '../../platform/store/paging.js';
import type { Store } from '../../platform/store/store.js';
import { plainTextOf } from '../push/index.js';
import type { CampaignsHandler } from './context.js';
import { campaignNotFound, describeCampaign } from './lifecycle.js';
import { ALL_CAMPAIGNS, campaignIndex, campaigns, EMPTY_FUNNEL, funnels, plans } from './tables.js';

async function readCampaign(store: Store, id: string): Promise<Result<'campaigns.get'>> {
  const [row, funnel] = await store.getMany([campaigns.at(id), funnels.at(id)]);
  if (!row) throw campaignNotFound(id);
  return describeCampaign(id, row, funnel);
}

export const getCampaign: CampaignsHandler<'campaigns.get'> = async ({ store, config }, { campaign, withPlan }) => {
  const description = await readCampaign(store, campaign);
  const plan = withPlan ? await store.get(plans.at(campaign)) : undefined;
  if (!plan) return description;
  const { audience, template, window, messagesPerSecond } = plan;
  const push: PushOptions | false = JSON.parse(template.push ?? 'false');
  const pushTitle = push ? push.title : undefined;
  const text = description.kind === 'notification' ? plainTextOf(config, template, undefined) : bodyTextOf(template);
  return { ...description, plan: { audience, text, pushTitle, window, messagesPerSecond } };
};

function bodyTextOf({ body = '{}' }: MessageEntry): string {
  const { text } = Object(JSON.parse(body));
  return typeof text === 'string' ? text : body;
}

export const listCampaigns: CampaignsHandler<'campaigns.list'> = async ({ store }, params) => {
  async function* newestFirst(): AsyncGenerator<[string, Result<'campaigns.get'>]> {
    const range = { before: decodeCursor(params.cursor) || undefined, reverse: true };
    for await (const rows of scanInChunks(store, campaignIndex, params.set ?? ALL_CAMPAIGNS, range)) {
      for (const { key, value } of rows) yield [key, await readCampaign(store, value)];
    }
  }
  const { items, cursor } = await fillPage(newestFirst(), params);
  return { campaigns: items, cursor };
};

export const reportSet: CampaignsHandler<'campaigns.report'> = async ({ store }, { set }) => {
  const report = { campaigns: 0, funnel: { ...EMPTY_FUNNEL } };
  for await (const rows of scanInChunks(store, campaignIndex, set)) {
    report.campaigns += rows.length;
    for (const funnel of await store.getMany(rows.map(({ value }) => funnels.at(value)))) {
      for (const stage of Object.keys(EMPTY_FUNNEL) as (keyof Funnel)[]) report.funnel[stage] += funnel?.[stage] ?? 0;
    }
  }
  return report;
};
