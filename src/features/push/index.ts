import { defineFeature } from '../../core/feature.js';
import { bindHandlers, bindWorker } from '../../core/handler.js';
import { CHUNK_SIZE } from '../../lib/chunks.js';
import { deleteRows } from '../../platform/store/paging.js';
import { accountHooks } from './account-hooks.js';
import { listProviders, register, unregister } from './addresses.js';
import { badgeOf } from './badge-count.js';
import { BadgeCounter } from './badge-counter.js';
import { badgeUpdates, scheduleBadgeUpdates, updateBadge } from './badge-updates.js';
import { BulkLanes } from './bulk-lanes.js';
import { bulkPushes, collapseGroups, pushes } from './collapse-groups.js';
import { deliver } from './deliver.js';
import { checkProvider } from './diagnose.js';
import { deleteExpiredOutcomes } from './expiry.js';
import { explain, report } from './explain.js';
import { fanOut } from './fan-out.js';
import { checkTemplate } from './options.js';
import { pair, unpair } from './pairing.js';
import { checkPushPolicy } from './policy.js';
import { configure, getSettings } from './preferences.js';
import { openProviders } from './providers/provider.js';
import { pushSettings } from './settings.js';
import {
  badges,
  droppedDeviceKeys,
  outcomes,
  preferences,
  pushOwnerOf,
  replySeqs,
  seen,
  tokenOwners,
} from './tables.js';
import { sendTestPush } from './test-push.js';
import { bulkFanOuts, enqueueForMessage, fanOuts, recordSeen, withdrawals } from './triggers.js';
import { verifyTokens } from './verify.js';
import { withdraw } from './withdraw.js';

export { endOfDailyWindow } from './quiet-hours.js';
export type { PushConfig } from './settings.js';

export { plainTextOf } from './text.js';
export { providerSettings } from './vendors/index.js';

/** Notifications through the vendors' push services, for devices that do not acknowledge a message in time. */
export const push = defineFeature({
  name: 'push',
  settings: pushSettings,
  tables: [tokenOwners, droppedDeviceKeys, preferences, seen, outcomes, collapseGroups, badges, replySeqs],
  diagnose: (config) =>
    Object.entries(config.push.providers).map(([name, settings]) => ['push', () => checkProvider(name, settings)]),
  verify: verifyTokens,
  async start(core) {
    const { store, config, counters } = core;
    const providers = await openProviders(config.push.providers);
    const attempts = counters.addGroup('pushes', { accepted: 0, retry: 0, dead: 0, failed: 0 });
    const badgeCounter = new BadgeCounter((user) => badgeOf(core, user));
    const context = { ...core, providers, attempts, badgeCounter, bulkLanes: new BulkLanes() };
    return {
      methods: bindHandlers(context, {
        'push.providers': listProviders,
        'push.register': register,
        'push.unregister': unregister,
        'push.pair': pair,
        'push.unpair': unpair,
        'push.configure': configure,
        'push.settings': getSettings,
        'push.report': report,
        'push.explain': explain,
        'push.test': sendTestPush,
      }),
      workers: [
        bindWorker(context, fanOuts, fanOut),
        bindWorker(context, bulkFanOuts, fanOut),
        bindWorker(context, withdrawals, withdraw),
        bindWorker(context, pushes, deliver),
        bindWorker(context, bulkPushes, deliver),
        bindWorker(context, badgeUpdates, updateBadge),
      ],
      onMessage: {
        validate(write) {
          checkPushPolicy(config, write);
          checkTemplate(config, write.entry);
        },
        appended(tx, { ref, entry, isBulk, isQuiet }) {
          if (!isQuiet) enqueueForMessage(context, tx, fanOuts, ref, entry, isBulk);
        },
        recalled: (tx, ref, message) => enqueueForMessage(context, tx, withdrawals, ref, message),
      },
      onConversation: {
        acknowledged: (ack) => recordSeen(context, ack),
        afterDismiss: ({ user, session }) => scheduleBadgeUpdates(context, user, session?.device),
      },
      onAccount: accountHooks(context),
      onUserData: {
        // Push tokens and pairing keys are left out, since they are credentials.
        async addToUserRecord(user, record) {
          record.push = await store.get(preferences.at(user));
        },
        async eraseConversation({ kind, log }) {
          if (!kind.isPersonal) return;
          await deleteRows(store, outcomes, pushOwnerOf(log));
          await deleteRows(store, collapseGroups, pushOwnerOf(log));
        },
      },
      onSweep: {
        lifetimeMs: config.push.historyMs,
        async *clearExpired(log) {
          while ((await deleteExpiredOutcomes(context, log, CHUNK_SIZE)) > 0) yield;
        },
      },
      interrupt() {
        for (const provider of providers.values()) provider.close();
      },
    };
  },
});
