import type { OutgoingEvent } from '../platform/pubsub/outgoing-event.js';
import type { ConversationRef } from './conversations/ref.js';
import type { Peer } from './delivery/peer.js';
import type { Entry } from './log/entries.js';

/** One device that is signed in on one socket, as handlers and hooks see it. */
export interface Session {
  readonly id: string;
  readonly user: string;
  readonly device: string;
  readonly peer: Peer;
  readonly isClosed: boolean;
  /** When the session's token expires. */
  expiresAt: number;
  /** Sends an event that follows a snapshot in an answer, such as a room's or a presence event. See `hold`. */
  emit(event: OutgoingEvent): void;
  /**
   * Holds back the events of `emit`, so that none overtakes the answer that is being put together. They go out at the
   * end of the event-loop turn in which the returned function is called.
   */
  hold(): () => void;
  /** Whether this device sent the entry itself, and so does not need it delivered. */
  hasSent(entry: Entry): boolean;
  /** The ref of a conversation that is being delivered to this session, which is therefore known to have begun. */
  followedRef(conversation: string): ConversationRef | undefined;
  acknowledge(conversation: string, seq: number): Promise<void>;
}

/** The user for whom a call is made: on their own device, or as an app server names them with `as`. */
export interface Caller {
  readonly user: string;
  /** Absent when an app server makes the call. */
  readonly session?: Session;
  /** Lifts the rules that bind users. Only an app server can set it. */
  readonly override: boolean;
}

/** Whether the rules for users apply: there is a user, and the app server has not set `override`. */
export const isBoundByRules = (caller: Caller | undefined): caller is Caller =>
  caller !== undefined && !caller.override;

/** The app server as a moderator. Its `user` is empty, which no id is, so a change that it makes names nobody. */
export const MODERATOR: Caller = { user: '', override: true };
