import { setTimeout as sleep } from 'node:timers/promises';
import { SerialQueue } from '../../lib/serial-queue.js';
import { StartError } from '../../lib/start-error.js';
import type { Secrets } from '../config/settings.js';
import type { Platform } from '../platform.js';
import type { Listener } from '../pubsub/notices.js';
import { EVERY_OWNER } from '../store/keys.js';
import { deleteRows } from '../store/paging.js';
import { type Store, skipDamage } from '../store/store.js';
import { describeMismatch, findMismatch, hashSecrets } from './secret-mismatch.js';
import { commitFences, type Lease, leases } from './tables.js';

/** How many times a node renews its lease within `leaseMs`. */
const RENEWALS_PER_LEASE = 10;
const NODES_TOPIC = 'nodes';

/**
 * Tracks which nodes are alive, and when the bus may have lost notices. Both go through the store, since a node that is
 * cut off from the bus cannot report that on the bus. A lease expires when another node has found it unrenewed ten
 * times in a row, so no clocks are compared, and an outage of the store expires no lease.
 */
export class Leases implements Listener {
  readonly #own: Lease;
  #known = new Map<string, Lease & { unchanged: number }>();
  /**
   * How many more renewals must report a loss. Each loss is reported twice, since commits that were in progress at the
   * time end later.
   */
  #lossReportsLeft = 0;
  readonly #expiring = new Set<string>();
  readonly #queue = new SerialQueue();
  readonly #stop = new AbortController();
  #running: Promise<void> | undefined;

  constructor(
    private readonly platform: Pick<Platform, 'config' | 'logger' | 'node' | 'router'>,
    /** A store apart from the node's main one, so that a renewal never waits behind a commit or a burst of reads. */
    private readonly store: Store,
    secrets: Secrets,
  ) {
    this.#own = { beat: 0, losses: 0, hasJoined: false, ...hashSecrets(secrets, platform.config.previousApiKey) };
  }

  async start(): Promise<void> {
    this.platform.router.subscribe(NODES_TOPIC, this);
    await this.#renew();
    // A lease with other secrets may be that of a dead node, from before they were changed. So fail only if it is
    // renewed.
    for (
      let mismatch = findMismatch(this.#own, this.#known);
      mismatch;
      mismatch = findMismatch(this.#own, this.#known)
    ) {
      await sleep(this.#intervalMs);
      await this.#renew();
      const { node, beat } = mismatch;
      if ((this.#known.get(node)?.beat ?? beat) === beat) continue;
      throw new StartError(describeMismatch(mismatch));
    }
    this.#own.hasJoined = true;
    await this.#renew();
    this.platform.router.publish(NODES_TOPIC, { kind: 'lost' });
    this.#running = this.#run();
  }

  /**
   * Records that notices to or from this node may have been lost. The next renewals report it, and the nodes then
   * resync.
   */
  recordLoss(): void {
    this.#lossReportsLeft = 2;
  }

  /** Reads the leases again, because a node has joined or left. */
  onNotice(): void {
    this.#queue.run(() => this.#refreshPeers(0)).catch(() => {});
  }

  async close(): Promise<void> {
    const { router, node, logger } = this.platform;
    router.unsubscribe(NODES_TOPIC, this);
    this.#stop.abort();
    await Promise.all([this.#running, this.#queue.settled]);
    await deleteRows(this.store, commitFences, node.id)
      .then(() => this.store.write((tx) => tx.delete(leases.at(node.id))))
      .catch((err) => logger.warn({ err }, 'could not give up the lease'));
    router.publish(NODES_TOPIC, { kind: 'lost' });
  }

  get #intervalMs(): number {
    return this.platform.config.leaseMs / RENEWALS_PER_LEASE;
  }

  async #run(): Promise<void> {
    const { node, router, logger } = this.platform;
    let intervalsWithoutBus = 0;
    while (await sleep(this.#intervalMs, true, { signal: this.#stop.signal }).catch(() => false)) {
      const wasReady = node.isReady;
      intervalsWithoutBus = router.isUp ? 0 : intervalsWithoutBus + 1;
      if (intervalsWithoutBus === RENEWALS_PER_LEASE) node.onPartitioned();
      try {
        await this.#renew();
        node.isReady = true;
      } catch (err) {
        node.isReady = false;
        this.recordLoss();
        if (wasReady) logger.warn({ err }, 'PostgreSQL is away');
      }
    }
  }

  #renew(): Promise<void> {
    const { node, router, config } = this.platform;
    const storeKey = leases.at(node.id);
    return this.#queue.run(async () => {
      const startedAt = performance.now();
      const hadJoined = this.#own.hasJoined;
      this.#own.beat++;
      if (this.#lossReportsLeft > 0) this.#own.losses++;
      this.#lossReportsLeft = Math.max(0, this.#lossReportsLeft - 1);
      const wasExpired = await this.store.transact([storeKey], (tx, [stored]) => {
        tx.put(storeKey, this.#own);
        return hadJoined && !stored;
      });
      const hadLapsed = !node.holdsLease;
      if (wasExpired) node.onPartitioned();
      node.leasedUntil = startedAt + config.leaseMs - this.#intervalMs;
      // This node has received no notices without its lease, and the others must correct any report of it as dead.
      if (wasExpired || hadLapsed) {
        this.recordLoss();
        router.resync();
      }
      await this.#refreshPeers(1);
    });
  }

  /** Deletes another node's lease and its commit fences, unless the lease has been renewed since `beat`. */
  #expire(node: string, beat: number): void {
    if (this.#expiring.has(node)) return;
    this.#expiring.add(node);
    this.store
      .scan(commitFences, node, { onDamage: skipDamage })
      .then((fences) =>
        this.store.transact([leases.at(node)], (tx, [stored]) => {
          if (stored?.beat !== beat) return;
          tx.delete(leases.at(node));
          for (const { key } of fences) tx.delete(commitFences.at(node, key));
        }),
      )
      .then(
        () => this.#stop.signal.aborted || this.onNotice(),
        () => {},
      )
      .finally(() => this.#expiring.delete(node));
  }

  /**
   * Reads all leases, updates `node.peers` and expires the stale leases. Resyncs if a node has left or has reported a
   * loss. `elapsedRenewals` is 1 when this follows a renewal, and otherwise 0.
   */
  async #refreshPeers(elapsedRenewals: number): Promise<void> {
    const { node, router } = this.platform;
    const before = this.#known;
    const now: typeof before = new Map();
    for (const { key, value } of await this.store.scan(leases, EVERY_OWNER)) {
      const known = before.get(key);
      const unchanged = known?.beat === value.beat ? known.unchanged + elapsedRenewals : 0;
      now.set(key, { ...value, unchanged });
      if (unchanged >= RENEWALS_PER_LEASE) this.#expire(key, value.beat);
    }
    this.#known = now;
    const members = (all: typeof before): [string, Lease][] => [...all].filter(([, { hasJoined }]) => hasJoined);
    node.peers = new Set(
      members(now)
        .map(([id]) => id)
        .filter((id) => id !== node.id),
    );
    const hasLost = ([id, { losses }]: [string, Lease]): boolean => now.get(id)?.losses !== losses;
    if (members(before).some(hasLost)) router.resync();
  }
}
