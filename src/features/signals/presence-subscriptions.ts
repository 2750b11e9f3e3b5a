import type { Presence } from '../../../protocol/generated/types.js';
import { accounts } from '../../core/accounts/accounts.js';
import { privacies, relations } from '../../core/accounts/privacy.js';
import type { Session } from '../../core/caller.js';
import type { Context } from '../../core/context.js';
import { presenceTopic } from '../../core/delivery/notices.js';
import { SerialQueue } from '../../lib/serial-queue.js';
import { checkLimit } from '../../platform/config/settings.js';
import type { Listener } from '../../platform/pubsub/notices.js';
import { OutgoingEvent } from '../../platform/pubsub/outgoing-event.js';
import { onlineUntil, presenceFor, readEach } from './presence.js';
import type { SignalsConfig } from './settings.js';

/** The presence subscriptions of this node's sessions. */
export class PresenceSubscriptions {
  readonly #byUser = new Map<string, UserSubscribers>();
  readonly #bySession = new Map<Session, Set<string>>();

  constructor(private readonly platform: Pick<Context<SignalsConfig>, 'config' | 'node' | 'router' | 'store'>) {}

  async subscribe(session: Session, users: string[]): Promise<Presence[]> {
    const list = new Set([...(this.#bySession.get(session) ?? []), ...users]);
    checkLimit(this.platform.config, 'presenceSubscriptions', list.size, 'users');
    if (session.isClosed) return [];
    this.#bySession.set(session, list);
    // Hold back events, so that a change that happens while the answer is being read is not sent ahead of it.
    const release = session.hold();
    try {
      // The session may close between two chunks, which empties its list.
      return await readEach(this.platform.store.turns, users, async (user) =>
        list.has(user) ? this.#subscribersOf(user).add(session) : { user, online: false },
      );
    } finally {
      release();
    }
  }

  /** Ends a session's subscriptions to `users`, or all its subscriptions if `users` is left out. */
  unsubscribe(session: Session, users?: string[]): void {
    const list = this.#bySession.get(session);
    for (const user of users ?? list ?? []) {
      if (list?.delete(user) && this.#byUser.get(user)?.remove(session)) this.#byUser.delete(user);
    }
    if (list?.size === 0) this.#bySession.delete(session);
  }

  #subscribersOf(user: string): UserSubscribers {
    const subscribers = this.#byUser.get(user) ?? new UserSubscribers(this.platform, user);
    this.#byUser.set(user, subscribers);
    return subscribers;
  }
}

/**
 * The sessions that subscribe to one user's presence. A notice only triggers a read of the store, so notices may be
 * merged or arrive in any order.
 */
class UserSubscribers implements Listener {
  /** The presence that each session was last sent. */
  readonly #lastSent = new Map<Session, Presence | undefined>();
  readonly #queue = new SerialQueue();
  #isRefreshQueued = false;
  #graceTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly platform: Pick<Context<SignalsConfig>, 'config' | 'node' | 'router' | 'store'>,
    private readonly user: string,
  ) {
    platform.router.subscribe(presenceTopic(user), this);
  }

  async add(session: Session): Promise<Presence> {
    this.#lastSent.set(session, undefined);
    const [presence] = await this.#queue.run(() => this.#refresh([session]));
    return presence as Presence;
  }

  /** Removes a subscriber. Returns whether it was the last. */
  remove(session: Session): boolean {
    this.#lastSent.delete(session);
    if (this.#lastSent.size > 0) return false;
    this.platform.router.unsubscribe(presenceTopic(this.user), this);
    clearTimeout(this.#graceTimer);
    return true;
  }

  onNotice(): void {
    if (this.#isRefreshQueued) return;
    this.#isRefreshQueued = true;
    this.#queue
      .run(() => {
        this.#isRefreshQueued = false;
        return this.#refresh([...this.#lastSent.keys()]);
      })
      .catch(() => this.platform.router.retry(presenceTopic(this.user), this));
  }

  async #refresh(sessions: Session[]): Promise<Presence[]> {
    const { platform, user } = this;
    const [account, privacy, ...toViewers] = await platform.store.getMany([
      accounts.at(user),
      privacies.at(user),
      ...sessions.map((session) => relations.at(user, session.user)),
    ]);
    const graceMs = onlineUntil(platform, account) - Date.now();
    clearTimeout(this.#graceTimer);
    if (graceMs > 0 && graceMs < Infinity && this.#lastSent.size > 0) {
      this.#graceTimer = setTimeout(
        () => this.onNotice(),
        Math.min(graceMs, platform.config.presenceGraceMs) + 1,
      ).unref();
    }
    return sessions.map((session, i) => {
      const now = presenceFor(platform, session.user, { user, account, privacy }, toViewers[i]);
      const before = this.#lastSent.get(session);
      if (this.#lastSent.has(session)) this.#lastSent.set(session, now);
      if (before && (before.online !== now.online || before.lastSeenAt !== now.lastSeenAt)) {
        session.emit(new OutgoingEvent('presence', now));
      }
      return now;
    });
  }
}
