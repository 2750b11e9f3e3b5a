import type { Store } from '../../platform/store/store.js';
import type { ConversationRef, KindTraits } from './ref.js';

/** One kind of conversation, such as a private chat or a group. A feature lists its own under `kinds`. */
export interface ConversationKind extends KindTraits {
  /** The first part of the ids of this kind's logs. It is stored, so it never changes. */
  readonly logPrefix: string;
  /** The conversation that a user means by an id with this kind's prefix, or `undefined` if the id is malformed. */
  parse(user: string, conversation: string): ConversationRef | undefined;
  /**
   * The conversation of a log, as `sender` names it. A log that only one user reads is named as that user does.
   * `parts` are the parts of the log's id that follow `logPrefix`.
   */
  fromLog(parts: string[], sender: string): ConversationRef;
  /** Present for a kind that users are members of. */
  readonly membership?: MembershipIndex;
}

/**
 * Finds a user's conversations of a kind that has members. A user joins a root conversation, such as `group:team`,
 * which may have others inside it, such as channels. The notices of all of them use the root's id as their topic.
 */
export interface MembershipIndex {
  /** The ids of the roots that the user may be a member of. Only each one's `access` can tell for sure. */
  rootsOf(store: Store, user: string): Promise<string[]>;
  expand(store: Store, user: string, roots: readonly string[]): Promise<ExpandedRoot[]>;
}

/** How many roots are expanded at a time. Each may have dozens of conversations inside it. */
export const ROOTS_PER_CHUNK = 100;

export interface ExpandedRoot {
  root: string;
  /** No conversation that existed at this membership version is missing from `refs`. */
  version: number;
  /** The root and the conversations inside it. The user may not have access to them all. */
  refs: ConversationRef[];
}
