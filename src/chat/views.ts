import { HoldlineError } from '../../protocol/errors.js';
import { parseConversation } from '../../protocol/ids.js';
import { compound, Table } from '../store/cells.js';
import type { Store } from '../store/store.js';
import { Log } from './log.js';

/** By user and conversation: the conversations that a user has. The first message writes it for both parties. */
export const conversations = new Table<true>('conversation');

/** A conversation from one user's point of view. */
export interface View {
  readonly conversation: string;
  readonly log: Log;
  /** The other party. */
  readonly peer: string;
}

export function viewOf(user: string, conversation: string): View {
  const address = parseConversation(conversation);
  if (address?.kind !== 'user') throw new HoldlineError('not_found', `conversation: there is no ${conversation}`);
  const peer = address.user;
  return { conversation, peer, log: new Log(user < peer ? compound('p', user, peer) : compound('p', peer, user)) };
}

export async function viewsOf(store: Store, user: string): Promise<View[]> {
  return (await store.scan(conversations, user)).map(({ key }) => viewOf(user, key));
}
