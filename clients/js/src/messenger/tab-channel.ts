import type { Failure } from '../../../../protocol/errors.js';
import type { LeaderRequests, RELAYED_EVENTS, Status } from './leader.js';

/**
 * A message between one user's tabs. `saved` carries only keys and no values, so the order of arrival does not matter.
 */
export type TabMessage =
  | { kind: 'saved'; keys: string[] }
  | { kind: 'status'; leader: string; status: Status }
  | { kind: 'event'; name: (typeof RELAYED_EVENTS)[number]; params: unknown }
  | { kind: 'request'; leader: string; id: string; name: keyof LeaderRequests; args: unknown[]; epoch?: string }
  | { kind: 'cancel'; id: string }
  | { kind: 'answer'; id: string; result?: unknown; error?: Failure }
  // `stirred`: a tab has opened, closed or changed visibility. The leader then sends `rollCall`, and each tab that is
  // on screen answers with `onScreen`.
  | { kind: 'stirred' }
  | { kind: 'rollCall' }
  | { kind: 'onScreen' }
  | { kind: 'forget' };

/**
 * A broadcast channel to all of a user's tabs, including this one. Without Web Locks, which browsers have only on HTTPS
 * and localhost, each tab works alone, and only `forget` reaches the others.
 */
export class TabChannel {
  readonly #channel: BroadcastChannel | undefined;
  readonly #hasLocks = Boolean(globalThis.navigator?.locks);
  #isClosed = false;

  constructor(
    private readonly name: string,
    private readonly onMessage: (message: TabMessage) => unknown,
  ) {
    if (typeof indexedDB === 'undefined' || typeof BroadcastChannel === 'undefined') return;
    this.#channel = new BroadcastChannel(name);
    this.#channel.onmessage = ({ data }) => onMessage(data);
  }

  /** Sends a message to every tab, and returns the result of this tab's own handler. */
  post(message: TabMessage): unknown {
    if (this.#isClosed) return undefined;
    if (this.#hasLocks || message.kind === 'forget') this.#channel?.postMessage(message);
    return this.onMessage(message);
  }

  /**
   * Runs `lead` once this tab holds the leader lock. The browser passes the lock on when `lead` ends or the tab dies.
   */
  async withLeaderLock(signal: AbortSignal, lead: () => Promise<void>): Promise<void> {
    if (!this.#channel || !this.#hasLocks) return lead();
    await navigator.locks
      .request(this.name, { signal }, lead)
      .catch((error) => signal.aborted || Promise.reject(error));
  }

  close(): void {
    this.#isClosed = true;
    this.#channel?.close();
  }
}
