import { webhookJobs } from '../../core/events/outbox.js';
import { defineFeature } from '../../core/feature.js';
import { bindHandlers, bindWorker } from '../../core/handler.js';
import { BeforeSend } from './before-send.js';
import { EndpointClient } from './endpoint-client.js';
import { lastAttempts, listEndpoints } from './endpoint-state.js';
import { discard, failedWebhooks, listFailed, replay } from './failed.js';
import { postBatch } from './post.js';
import {
  checkNodeFailure,
  monitoredNodes,
  nodeFailureChecks,
  presenceKeys,
  recordPresence,
  usersByNode,
} from './presence.js';
import { coversKind, webhookSettings } from './settings.js';

/** Posts the outbox's events to the app server, and asks it about messages before they are sent. */
export const webhooks = defineFeature({
  name: 'webhooks',
  settings: webhookSettings,
  tables: [failedWebhooks, lastAttempts, usersByNode, monitoredNodes],
  start(core) {
    const { config, outbox, counters } = core;
    const clients = new Map(config.webhooks.map((endpoint) => [endpoint.name, new EndpointClient(endpoint)]));
    const attempts = counters.addGroup('webhooks', { accepted: 0, failed: 0, givenUp: 0 });
    const context = { ...core, clients, attempts };
    const beforeSend = config.beforeSend && new BeforeSend(core);
    for (const endpoint of config.webhooks) {
      outbox.subscribe({
        endpoint: endpoint.name,
        wants: (type, conversation) =>
          endpoint.events.includes(type) && (conversation === undefined || coversKind(endpoint, conversation)),
      });
    }
    return {
      methods: bindHandlers(context, {
        'webhooks.list': listEndpoints,
        'webhooks.failed': listFailed,
        'webhooks.replay': replay,
        'webhooks.discard': discard,
      }),
      workers: [bindWorker(context, webhookJobs, postBatch), bindWorker(context, nodeFailureChecks, checkNodeFailure)],
      onMessage: beforeSend && { review: beforeSend },
      onAccount: {
        reads: ({ user }) => presenceKeys(context, user),
        changed: (tx, { user }, account) => recordPresence(context, tx, user, account),
      },
      interrupt() {
        for (const client of clients.values()) client.close();
      },
      close: () => beforeSend?.close(),
    };
  },
});
