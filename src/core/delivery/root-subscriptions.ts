import type { Listener, ReceivedNotice } from '../../platform/pubsub/notices.js';
import type { Context } from '../context.js';
import { ROOTS_PER_CHUNK } from '../conversations/kind.js';
import { type ReadView, viewsOf } from '../conversations/views.js';

/** Receives the notices of a user's root conversations, and the changes in the user's access to them. */
export interface MembershipListener extends Listener {
  readonly user: string;
  /** Reports the conversations of one root that the user can read. `before` holds the ids from the previous report. */
  onAccessChanged(views: ReadView[], before: readonly string[]): void;
  onError(error: unknown): void;
}

/**
 * One connection's subscription to one root conversation. It forwards a notice only if it knows the user's access at
 * the notice's membership version, and otherwise has the access read again. So a lost notice can delay an entry, but
 * can never reveal one that the user may not see.
 */
class RootSubscription implements Listener {
  /** The membership version up to which the user's access is known. */
  version = 0;
  /** The subscription is queued to have the user's access read again. */
  isStale = false;
  conversations: string[] = [];

  constructor(
    readonly root: string,
    private readonly subscriptions: RootSubscriptions,
  ) {}

  onNotice(received: ReceivedNotice): void {
    const { notice } = received;
    const { listener } = this.subscriptions;
    if (notice.kind === 'lost') this.subscriptions.refresh(this.root);
    else if (notice.kind === 'access') {
      received.users ??= notice.users && new Set(notice.users);
      // Most changes are about someone else. Skipping the read for those spares a large root one read for each member.
      if (notice.version === this.version + 1 && received.users?.has(listener.user) === false) this.version++;
      else if (notice.version > this.version) this.subscriptions.refresh(this.root);
    } else if (notice.kind === 'entry' || notice.kind === 'signal') {
      const { version = 0 } = notice.kind === 'entry' ? notice.entry : notice;
      if (version <= this.version) listener.onNotice(received);
      else this.subscriptions.refresh(this.root);
    }
  }
}

/** Keeps one connection subscribed to its user's root conversations, and its access to them up to date. */
export class RootSubscriptions {
  #subscriptions: Map<string, RootSubscription> | undefined;
  #stale: RootSubscription[] = [];
  #state: 'reading' | 'idle' | 'closed' = 'reading';

  constructor(
    private readonly context: Pick<Context, 'kinds' | 'router' | 'store'>,
    readonly listener: MembershipListener,
  ) {}

  async load(): Promise<void> {
    await this.discover();
    await this.#readStale();
  }

  /** Subscribes to each of the user's roots that has no subscription yet. */
  async discover(): Promise<void> {
    const { store, kinds } = this.context;
    for (const root of await kinds.rootsOf(store, this.listener.user))
      if (!this.#subscriptions?.has(root)) this.refresh(root);
  }

  /**
   * Subscribes to a root if need be, and queues a read of the user's access to it. The subscription comes first, so
   * that no entry falls between the two.
   */
  refresh(root: string): void {
    if (this.#state === 'closed') return;
    this.#subscriptions ??= new Map();
    const subscription = this.#subscriptions.get(root) ?? new RootSubscription(root, this);
    this.#subscriptions.set(root, subscription);
    this.context.router.subscribe(root, subscription);
    if (!subscription.isStale) this.#stale.push(subscription);
    subscription.isStale = true;
    if (this.#state !== 'idle') return;
    this.#state = 'reading';
    this.#readStale().catch((error) => this.listener.onError(error));
  }

  close(): void {
    this.#state = 'closed';
    this.#stale = [];
    for (const subscription of this.#subscriptions?.values() ?? []) this.#unsubscribe(subscription);
  }

  async #readStale(): Promise<void> {
    while (this.#stale.length > 0) {
      const subscriptions = this.#stale.splice(0, ROOTS_PER_CHUNK);
      for (const subscription of subscriptions) subscription.isStale = false;
      await this.#read(subscriptions);
      if (subscriptions.length === ROOTS_PER_CHUNK) await this.context.store.turns.next();
    }
    if (this.#state === 'reading') this.#state = 'idle';
  }

  async #read(subscriptions: RootSubscription[]): Promise<void> {
    const { store, kinds } = this.context;
    const found = await kinds.expand(
      store,
      this.listener.user,
      subscriptions.map(({ root }) => root),
    );
    const all = await viewsOf(
      store,
      found.flatMap(({ refs }) => refs),
    );
    if (this.#state === 'closed') return;
    const byRef = new Map(all.map((view) => [view.ref, view]));
    const byRoot = new Map(subscriptions.map((subscription) => [subscription.root, subscription]));
    for (const { root, version, refs } of found) {
      const subscription = byRoot.get(root) as RootSubscription;
      const views = refs.flatMap((ref) => byRef.get(ref) ?? []);
      const before = subscription.conversations;
      subscription.version = Math.max(subscription.version, version);
      subscription.conversations = views.map(({ ref }) => ref.conversation);
      if (views.length === 0 && !subscription.isStale) this.#unsubscribe(subscription);
      this.listener.onAccessChanged(views, before);
    }
  }

  #unsubscribe(subscription: RootSubscription): void {
    this.#subscriptions?.delete(subscription.root);
    this.context.router.unsubscribe(subscription.root, subscription);
  }
}
