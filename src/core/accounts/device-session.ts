import { HoldlineError } from '../../../protocol/errors.js';
import type { Listener, ReceivedNotice } from '../../platform/pubsub/notices.js';
import type { OutgoingEvent } from '../../platform/pubsub/outgoing-event.js';
import type { Session } from '../caller.js';
import type { Context } from '../context.js';
import type { ConversationRef } from '../conversations/ref.js';
import { Feed } from '../delivery/feed.js';
import { publishPresenceChange, userTopic } from '../delivery/notices.js';
import type { Peer } from '../delivery/peer.js';
import type { AccountChange, SyncPoint } from '../hooks.js';
import type { Entry } from '../log/entries.js';
import { accountReads, saveAccount } from './account-change.js';
import { accounts, recordSessionClosed, sessionEndReason } from './accounts.js';

const RETRY_MS = 1000;

/**
 * The session of one connected device. It listens on its user's topic, delivers entries through its `Feed`, and records
 * its disconnect in the account.
 */
export class DeviceSession implements Session, Listener {
  readonly id: string;
  readonly feed: Feed;
  isClosed = false;
  #isStarted = false;
  #hasLostNotices = false;
  #held: OutgoingEvent[] | undefined;
  #holds = 0;

  constructor(
    private readonly context: Pick<
      Context,
      'config' | 'cursors' | 'hooks' | 'kinds' | 'listIndex' | 'node' | 'router' | 'store' | 'updateMerger'
    >,
    readonly peer: Peer,
    readonly user: string,
    readonly device: string,
    public expiresAt: number,
  ) {
    this.id = context.node.nextId();
    this.feed = new Feed(context, peer, user, device);
    context.router.subscribe(userTopic(user), this);
  }

  start(previous: SyncPoint): void {
    this.#isStarted = true;
    if (!this.isClosed) for (const hook of this.context.hooks.onSession) hook.started?.(this);
    this.feed.start(previous);
    if (this.#hasLostNotices) this.#resync();
  }

  onNotice(received: ReceivedNotice): void {
    const { notice } = received;
    if (notice.kind === 'lost') this.#resync();
    else if (notice.kind !== 'end') this.feed.onNotice(received);
    else if (notice.session === this.id) this.peer.end(HoldlineError.from(notice.reason));
  }

  emit(event: OutgoingEvent): void {
    if (this.#held) this.#held.push(event);
    else this.peer.emit(event);
  }

  hold(): () => void {
    this.#held ??= [];
    this.#holds++;
    return () =>
      setImmediate(() => {
        if (--this.#holds > 0) return;
        const held = this.#held ?? [];
        this.#held = undefined;
        for (const event of held) this.peer.emit(event);
      });
  }

  hasSent(entry: Entry): boolean {
    return this.feed.hasSent(entry);
  }

  followedRef(conversation: string): ConversationRef | undefined {
    return this.feed.refOf(conversation);
  }

  acknowledge(conversation: string, seq: number): Promise<void> {
    return this.feed.acknowledge(conversation, seq);
  }

  close(): void {
    const { router, hooks } = this.context;
    this.isClosed = true;
    for (const hook of hooks.onSession) hook.closed?.(this);
    router.unsubscribe(userTopic(this.user), this);
    this.feed.close();
    this.#recordDisconnect();
  }

  /**
   * Recovers from lost notices, once the session has started. It checks the account first, since the session's `end`
   * notice may be among those that were lost.
   */
  #resync(): void {
    this.#hasLostNotices = true;
    if (!this.#isStarted) return;
    const { store, router } = this.context;
    if (this.isClosed) return;
    store
      .get(accounts.at(this.user))
      .then((account) => {
        const reason = sessionEndReason(account, this.device, this.id);
        return reason ? this.peer.end(reason) : this.feed.resync();
      })
      .catch(() => router.retry(userTopic(this.user), this));
  }

  /**
   * Removes the session from the account. It retries until it succeeds, or the device would count as online for as long
   * as this node lives.
   */
  #recordDisconnect(): void {
    const { context, user } = this;
    const { store, router } = context;
    const change: AccountChange = { cause: 'disconnect', user, at: Date.now() };
    store
      .transact(accountReads(context, change), (tx, [account]) => {
        if (account && recordSessionClosed(account, this.id)) saveAccount(context, tx, change, account);
      })
      .then(
        () => publishPresenceChange(router, user),
        () => store.isClosed || setTimeout(() => this.#recordDisconnect(), RETRY_MS).unref(),
      );
  }
}
