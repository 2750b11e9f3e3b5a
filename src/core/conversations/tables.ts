import type { NotifyLevel } from '../../../protocol/generated/types.js';
import { Table } from '../../platform/store/keys.js';
import type { Store } from '../../platform/store/store.js';
import type { LogPoint, Position } from '../log/entries.js';

/** What a user has set in a conversation. */
export interface UserState {
  /** The user's read marker. Their own last send, in `lastSent`, also counts as one. */
  read?: LogPoint;
  /** Every message up to this point is deleted for the user. */
  cleared?: LogPoint;
  /** The highest seq of a message that the user has deleted individually. */
  lastDeleted?: number;
  pinned?: boolean;
  /** The conversation is hidden from the user's list while its last message is no newer than this seq. */
  hiddenThrough?: number;
  /** The user has a row in `drafts`. */
  hasDraft?: true;
  /** A draft that storage format 1 kept here. It stays until the next draft replaces it. */
  draft?: string;
  /** The entry in the user's own log that carries the draft, if it carries nothing else. The next draft blanks it. */
  draftEntry?: Position;
  tags?: string[];
  notify?: NotifyLevel;
  /**
   * When the user last changed the conversation's settings or deleted messages in it. A conversation that has no
   * message is sorted by this time.
   */
  touchedAt?: number;
}

/** Each user's state in each conversation. Keyed by user, then by conversation. */
export const userStates = new Table<UserState>('marks', {
  owner: 'user',
  onErase: { custom: 'Each row is deleted, or replaced by one that only hides what the conversation has held so far.' },
});
/**
 * Each user's draft in each conversation. Keyed by user, then by conversation. It is separate from `userStates`, which a
 * list or a connect may read for thousands of conversations.
 */
export const drafts = new Table<string>('draft', { owner: 'user', onErase: 'delete' });

export async function draftOf(
  store: Store,
  user: string,
  conversation: string,
  state: UserState,
): Promise<string | undefined> {
  return state.hasDraft ? store.get(drafts.at(user, conversation)) : state.draft;
}

/**
 * The last ordinary message that a user has sent from a device, which marks everything before it as read. Keyed by
 * user, then by conversation. It is separate from `userStates` so that a send can write it without reading anything.
 */
export const lastSent = new Table<Readonly<LogPoint>>(
  'spoke',
  { owner: 'user', onErase: 'delete' },
  { structures: [['seq', 'counted']], isImmutable: true },
);

/**
 * The conversations, other than direct ones, that a user has written in, for export and erasure. Keyed by user, then by
 * conversation.
 */
export const writtenIn = new Table<true>('trace', { owner: 'user', onErase: 'delete' });

/** A user's conversations whose kind `isDirect`. Keyed by user, then by conversation. */
export const directChats = new Table<true>('direct', {
  owner: 'user',
  onErase: { keep: 'The rows hold only ids, of conversations whose logs go on existing.' },
});
