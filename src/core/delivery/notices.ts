import type { Failure } from '../../../protocol/errors.js';
import type { EventParams } from '../../../protocol/events.js';
import type { Notice } from '../../platform/pubsub/notices.js';
import type { PositionOf } from '../../platform/pubsub/reordering.js';
import type { Router } from '../../platform/pubsub/router.js';
import type { ConversationRef } from '../conversations/ref.js';
import type { DeliverableEntry, Entry, MessageEntry } from '../log/entries.js';

declare module '../../platform/pubsub/notices.js' {
  interface NoticeKinds {
    /** A new entry in a conversation. One with seq 0 is in no log. */
    entry: DeliverableEntry & { conversation: string; isBroadcast?: true };
    /** An event for devices that is never stored. */
    signal: {
      name: 'receipt' | 'typing';
      params: EventParams<'receipt' | 'typing'>;
      /** The conversation's membership version when the signal was made. */
      version?: number;
      /** The user who does not get the event. */
      except?: string;
    };
    /** A session is no longer its device's current one, and must close. */
    end: { session: string; reason: Failure };
    /** A conversation's membership has a new version. Without `users`, the change may matter to every member. */
    access: { version: number; users: string[] | undefined };
    /** A user's presence, or who may see it, may have changed. */
    presence: object;
  }
}

export const userTopic = (user: string): string => `user:${user}`;
export const presenceTopic = (user: string): string => `presence:${user}`;

export const positionOfEntry: PositionOf<Notice> = (notice) =>
  notice.kind === 'entry' && notice.entry.seq > 0 ? [notice.conversation, notice.entry.seq] : undefined;

/** Publishes an entry to everyone in its conversation. `target` is the message that an update changes. */
export function publishEntry(router: Router, ref: ConversationRef, entry: Entry, target?: MessageEntry): void {
  for (const { topic, conversation } of ref.topics)
    router.publish(topic, { kind: 'entry', conversation, entry, target });
}

/** Makes the subscribers to a user's presence, on every node, read it again. */
export function publishPresenceChange(router: Router, user: string): void {
  router.publish(presenceTopic(user), { kind: 'presence' });
}
