import type { MethodName } from '../protocol/methods.js';
import { listDevices, signOut } from './access/devices.js';
import { ban, issueToken, renewToken, revokeTokens, unban } from './access/users.js';
import { changes, history } from './chat/history.js';
import { send } from './chat/send.js';
import type { Handler } from './services.js';

/** `connect` is missing because it makes the caller that the others take: see `access/login.ts`. */
export const handlers: { [Name in Exclude<MethodName, 'connect'>]: Handler<Name> } = {
  ping: async () => {},
  'tokens.issue': issueToken,
  'tokens.renew': renewToken,
  'tokens.revoke': revokeTokens,
  'users.ban': ban,
  'users.unban': unban,
  'devices.list': listDevices,
  'devices.signOut': signOut,
  'messages.send': send,
  'messages.ack': async (_services, { conversation, seq }, { session }) => session.feed.acknowledge(conversation, seq),
  'messages.history': history,
  'messages.changes': changes,
};
