import { defineFeature } from '../../core/feature.js';
import { bindHandlers } from '../../core/handler.js';
import { getPresence, getUnfilteredPresence, subscribe, unsubscribe } from './presence-methods.js';
import { PresenceSubscriptions } from './presence-subscriptions.js';
import { currentRounds, filedReceipts } from './receipt-rounds.js';
import { receipts, recentReceipts, recordImportReceipts, sendReceipt, summariseReceipts } from './receipts.js';
import { signalLimits, signalSettings } from './settings.js';
import { setTyping } from './typing.js';
import { TypingAggregator } from './typing-aggregator.js';

/** Typing, presence, and the receipts for delivery and reading in private chats. */
export const signals = defineFeature({
  name: 'signals',
  settings: signalSettings,
  limits: signalLimits,
  tables: [receipts, currentRounds, filedReceipts],
  start(core) {
    const { store, router, config } = core;
    const context = { ...core, presence: new PresenceSubscriptions(core) };
    router.intercept(new TypingAggregator(config.typingMs, (topic, signal) => router.publishLocally(topic, signal)));
    return {
      methods: bindHandlers(context, {
        'typing.set': setTyping,
        'users.presence': getUnfilteredPresence,
        'presence.get': getPresence,
        'presence.subscribe': subscribe,
        'presence.unsubscribe': unsubscribe,
      }),
      onMessage: { imported: recordImportReceipts },
      onConversation: {
        acknowledged: ({ ref, seq }) => (ref.peer === undefined ? undefined : sendReceipt(core, ref, 'delivered', seq)),
        afterRead: (ref, seq) => sendReceipt(core, ref, 'read', seq),
        summarise: ({ user, peer }) => (peer === undefined ? undefined : summariseReceipts(store, user, peer)),
      },
      onSession: {
        backlog: (user, previous, next) => recentReceipts(core, user, previous, next),
        closed: (session) => context.presence.unsubscribe(session),
      },
    };
  },
});
