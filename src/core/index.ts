import { accounts, signOuts } from './accounts/accounts.js';
import { createKey, listKeys, revokeKey, rotateKey } from './accounts/api-keys/lifecycle.js';
import { apiKeys } from './accounts/api-keys/tables.js';
import { listDevices, signOut, updateDevice } from './accounts/devices.js';
import { userMutes } from './accounts/mutes.js';
import { privacies, relations } from './accounts/privacy.js';
import { quotas } from './accounts/quotas.js';
import { ban, getStanding, issueToken, renewToken, revokeTokens, unban } from './accounts/standing.js';
import { getConversation, listConversations } from './conversations/list.js';
import { LIST_INDEX_TABLES } from './conversations/list-index/tables.js';
import { verifyListIndexes } from './conversations/list-index/verify.js';
import { ownKind } from './conversations/own-log.js';
import { privateKind } from './conversations/private.js';
import { directChats, drafts, lastSent, userStates, writtenIn } from './conversations/tables.js';
import { adjustments } from './conversations/unread-adjustments.js';
import { deleteMessages, markRead, updateConversation } from './conversations/user-state.js';
import { cursors, furthestCursors, inheritedCursors, initialCursors } from './delivery/cursors.js';
import { bookmarks } from './delivery/direct-backlog.js';
import { copies } from './events/copies.js';
import { pendingWebhooks, streams } from './events/outbox.js';
import { defineFeature } from './feature.js';
import { bindHandlers } from './handler.js';
import { dedupKeys } from './log/deduplication.js';
import { entries, heads, versionStarts } from './log/log.js';
import { reactionRows } from './messages/amend.js';
import { edit, extend } from './messages/edit.js';
import { changes, history } from './messages/history.js';
import { listReactions, react, unreact } from './messages/reactions.js';
import { recall, takeDown } from './messages/recall.js';
import { send } from './messages/send.js';
import { sendClaims } from './messages/send-claims.js';

/** The core's own tables, kinds of conversation and methods. They take the form of a feature, so that one routine starts them all. */
export const core = defineFeature({
  name: 'core',

  tables: [
    ...[accounts, signOuts, apiKeys, userMutes, privacies, relations, quotas],
    ...[heads, entries, versionStarts, dedupKeys, sendClaims, reactionRows],
    ...[directChats, writtenIn, userStates, drafts, lastSent, adjustments],
    ...LIST_INDEX_TABLES,
    ...[cursors, furthestCursors, initialCursors, inheritedCursors, bookmarks],
    ...[streams, pendingWebhooks, copies],
  ],
  kinds: [ownKind, privateKind],
  verify: verifyListIndexes,
  start: (context) => ({
    methods: bindHandlers(context, {
      ping: async () => {},
      'tokens.issue': issueToken,
      'tokens.renew': renewToken,
      'tokens.revoke': revokeTokens,
      'users.ban': ban,
      'users.unban': unban,
      'users.standing': getStanding,
      'devices.list': listDevices,
      'devices.update': updateDevice,
      'devices.signOut': signOut,
      'apiKeys.create': createKey,
      'apiKeys.list': listKeys,
      'apiKeys.rotate': rotateKey,
      'apiKeys.revoke': revokeKey,
      'messages.send': send,
      'messages.ack': (_context, { conversation, seq }, { session }) => session.acknowledge(conversation, seq),
      'messages.history': history,
      'messages.changes': changes,
      'messages.recall': recall,
      'messages.takeDown': takeDown,
      'messages.edit': edit,
      'messages.extend': extend,
      'messages.react': react,
      'messages.unreact': unreact,
      'messages.reactions': listReactions,
      'messages.delete': deleteMessages,
      'conversations.list': listConversations,
      'conversations.get': getConversation,
      'conversations.read': markRead,
      'conversations.update': updateConversation,
    }),
  }),
});
