import { defineFeature } from '../../core/feature.js';
import { bindHandlers, bindWorker } from '../../core/handler.js';
import { deleteRows } from '../../platform/store/paging.js';
import { push } from '../push/index.js';
import { systemMessages } from '../system-messages/index.js';
import { countAudience } from './audience.js';
import { audienceCounts, recordAudienceSize } from './audience-size.js';
import { campaignLimits, campaignSettings } from './context.js';
import { funnelHooks } from './funnel.js';
import { assignLabels, eraseAliases, exportLabels, getLabels, setLabels } from './labels.js';
import { campaignRuns, cancelCampaign, createCampaign } from './lifecycle.js';
import { getCampaign, listCampaigns, reportSet } from './queries.js';
import { runCampaign } from './run.js';
import * as tables from './tables.js';
import { closeCampaign, closings, replacements, withdrawReplaced } from './withdraw.js';

/** System messages to an audience that is chosen by labels, with pacing, expiry and a funnel of their results. */
export const campaigns = defineFeature({
  name: 'campaigns',
  requires: [push, systemMessages],
  settings: campaignSettings,
  limits: campaignLimits,
  tables: [
    tables.campaigns,
    tables.plans,
    tables.funnels,
    tables.campaignIndex,
    tables.recipients,
    tables.collapses,
    tables.labelRows,
    tables.aliasOwners,
  ],
  start: (context) => ({
    methods: bindHandlers(context, {
      'labels.set': setLabels,
      'labels.assign': assignLabels,
      'labels.get': getLabels,
      'campaigns.count': countAudience,
      'campaigns.create': createCampaign,
      'campaigns.cancel': cancelCampaign,
      'campaigns.get': getCampaign,
      'campaigns.list': listCampaigns,
      'campaigns.report': reportSet,
    }),
    workers: [
      bindWorker(context, audienceCounts, recordAudienceSize),
      bindWorker(context, campaignRuns, runCampaign),
      bindWorker(context, closings, closeCampaign),
      bindWorker(context, replacements, withdrawReplaced),
    ],
    onMessage: {
      removed(tx, { user }, { tracking }, cause) {
        if (cause === 'erasure' && tracking?.campaign) tx.delete(tables.recipients.at(tracking.campaign, user));
      },
    },
    onTracking: funnelHooks,
    onUserData: {
      addToUserRecord: (user, record) => exportLabels(context.store, user, record),
      async eraseConversation({ kind, log }) {
        if (kind.isPersonal) await deleteRows(context.store, tables.collapses, log.id);
      },
      erase: (user) => eraseAliases(context.store, user),
    },
  }),
});
