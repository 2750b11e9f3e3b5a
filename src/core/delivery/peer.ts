import type { HoldlineError } from '../../../protocol/errors.js';
import type { OutgoingEvent } from '../../platform/pubsub/outgoing-event.js';

/** A device's connection, as features see it. */
export interface Peer {
  /**
   * Whether the app is in the background, according to the last request that has arrived, even if that has not run yet.
   */
  readonly isInBackground: boolean;
  emit(event: OutgoingEvent): void;
  /** Resolves when the socket has room for more and it is its user's turn, or when the socket has closed. */
  drained(): Promise<void>;
  /** Recomputes the connection's timeouts. Call it after changing the session's `expiresAt`. */
  rescheduleDeadlines(): void;
  /**
   * Sends `bye` and closes the socket. Any reason but a `HoldlineError` is logged, and reaches the device as
   * `internal`.
   */
  end(reason: HoldlineError | unknown): void;
}
