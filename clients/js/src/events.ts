import type { Params, Result } from '../../../protocol/calls.js';
import type { HoldlineError } from '../../../protocol/errors.js';
import type { Events } from '../../../protocol/generated/types.js';

/**
 * `connecting` lasts until the first success, and `reconnecting` from a drop until the next. `offline` waits for the
 * network. `closed` is left only by another `connect()`.
 */
export type State = 'idle' | 'connecting' | 'connected' | 'reconnecting' | 'offline' | 'closed';

export interface StateChange {
  state: State;
  /** What ended the last connection or attempt. Absent after `close()`. */
  error?: HoldlineError;
  /** The wait before the next attempt. */
  retryInMs?: number;
}

/** A send in the outbox. Once it `hasLeft`, the broker may have it even though no answer has come. */
export type PendingSend = Params<'messages.send'> & { key: string; queuedAt: number; hasLeft: boolean };

export interface ClientEvents extends Events {
  /** The state has changed, or another attempt has failed. */
  state: StateChange;
  /** A send was answered. This covers those from an earlier run of the app, which have no promise. */
  sent: { send: PendingSend; result: Result<'messages.send'> };
  /** A send has left the outbox without success. */
  failed: { send: PendingSend; error: HoldlineError };
  /** A room has been joined again after a reconnect. What was missed in it follows, as `message` events. */
  rejoined: { room: string } & Pick<Result<'rooms.join'>, 'attributes' | 'owners' | 'count'>;
  /** The broker's data was restored or replaced. Every seq that the app has kept is void. */
  reset: { epoch: string };
  /** A listener or the storage has failed. Without a listener for this, it goes to the console. */
  error: unknown;
}
