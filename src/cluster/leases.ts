import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Secrets } from '../config/schema.js';
import type { Listener } from '../delivery/notices.js';
import type { Basics } from '../services.js';
import { StartError } from '../start-error.js';
import { Table } from '../store/cells.js';
import type { Store } from '../store/store.js';
import { Turns } from '../turns.js';

/** A lease is renewed this many times in its life. */
const BEATS = 10;
const NODES_TOPIC = 'nodes';
const CLUSTER = '';

interface Lease {
  beat: number;
  /** Rises whenever notices to or from the node may have been lost. */
  losses: number;
  /** It has passed the check of its secrets. Until then its coming and going matter to no one. */
  hasJoined: boolean;
  /** Hashed. */
  secrets: Record<string, string>;
}

/** By node. */
const leases = new Table<Lease>('lease');

/**
 * Tells which nodes are alive, and when the bus may have lost something. Both go through the store, since a node
 * that is cut off from the bus cannot say so there. A lease ends when another node has found it unrenewed ten times
 * running, so no clocks are compared, and an outage of the store ends none.
 */
export class Leases implements Listener {
  readonly #own: Lease;
  #known = new Map<string, Lease & { unchanged: number }>();
  /** A loss is told twice, since commits that were under way at the time end later. */
  #untold = 0;
  readonly #turns = new Turns();
  readonly #stop = new AbortController();
  #running: Promise<void> | undefined;

  constructor(
    private readonly basics: Basics,
    /** Not the node's own, so that a renewal never waits behind a commit or a rush of reads. */
    private readonly store: Store,
    secrets: Secrets,
  ) {
    const hashed = Object.entries(secrets).map(([name, secret]) => [
      name,
      createHash('sha256').update(secret).digest('base64'),
    ]);
    this.#own = { beat: 0, losses: 0, hasJoined: false, secrets: Object.fromEntries(hashed) };
  }

  async start(): Promise<void> {
    this.basics.router.subscribe(NODES_TOPIC, this);
    await this.#beat();
    // A lease that differs may be a dead node's, from before the secrets were changed.
    for (let [stranger] = this.#strangers(); stranger; [stranger] = this.#strangers()) {
      await sleep(this.#intervalMs);
      await this.#beat();
      const [node, { beat }, names] = stranger;
      if ((this.#known.get(node)?.beat ?? beat) === beat) continue;
      throw new StartError(`${names.join(' and ')} must be the same on every node, and node ${node} has another`);
    }
    this.#own.hasJoined = true;
    await this.#beat();
    this.basics.router.publish(NODES_TOPIC, { kind: 'lost' });
    this.#running = this.#run();
  }

  noteLoss(): void {
    this.#untold = 2;
  }

  /** A node has come or gone. */
  hear(): void {
    this.#turns.take(() => this.#look(0)).catch(() => {});
  }

  async close(): Promise<void> {
    const { router, node, logger } = this.basics;
    router.unsubscribe(NODES_TOPIC, this);
    this.#stop.abort();
    await Promise.all([this.#running, this.#turns.settled]);
    await this.store
      .write((draft) => draft.delete(leases.at(CLUSTER, node.id)))
      .catch((err) => logger.warn({ err }, 'could not give up the lease'));
    router.publish(NODES_TOPIC, { kind: 'lost' });
  }

  get #intervalMs(): number {
    return this.basics.config.leaseMs / BEATS;
  }

  #strangers(): [node: string, lease: Lease, names: string[]][] {
    const strangers = [...this.#known].flatMap(([node, lease]) => {
      const names = Object.keys(lease.secrets).filter((name) => lease.secrets[name] !== this.#own.secrets[name]);
      return names.length > 0 ? [[node, lease, names] as [string, Lease, string[]]] : [];
    });
    // If a running node agrees with this one, it is the strangers that will refuse.
    const agrees = [...this.#known].some(
      ([id, { hasJoined }]) => hasJoined && !strangers.some(([other]) => other === id),
    );
    return agrees ? [] : strangers;
  }

  async #run(): Promise<void> {
    const { node, router, logger } = this.basics;
    let beatsAway = 0;
    while (await sleep(this.#intervalMs, true, { signal: this.#stop.signal }).catch(() => false)) {
      const wasReady = node.isReady;
      beatsAway = router.isUp ? 0 : beatsAway + 1;
      node.isStranded = beatsAway >= BEATS;
      if (beatsAway === BEATS) router.resync();
      try {
        await this.#beat();
        node.isReady = true;
      } catch (err) {
        node.isReady = false;
        this.noteLoss();
        if (wasReady) logger.warn({ err }, 'PostgreSQL is away');
      }
    }
  }

  #beat(): Promise<void> {
    const { node } = this.basics;
    const cell = leases.at(CLUSTER, node.id);
    return this.#turns.take(async () => {
      this.#own.beat++;
      if (this.#untold > 0) this.#own.losses++;
      this.#untold = Math.max(0, this.#untold - 1);
      // Having been taken for dead is told as a loss, so that what was said of this node is taken back.
      if (this.#own.hasJoined && !(await this.store.get(cell))) this.#untold = 3;
      await this.store.write((draft) => draft.put(cell, this.#own));
      await this.#look(1);
    });
  }

  async #look(beats: number): Promise<void> {
    const { node, router } = this.basics;
    const before = this.#known;
    const now: typeof before = new Map();
    for (const { key, value } of await this.store.scan(leases, CLUSTER)) {
      const known = before.get(key);
      const unchanged = known?.beat === value.beat ? known.unchanged + beats : 0;
      if (unchanged < BEATS) now.set(key, { ...value, unchanged });
      else await this.store.write((draft) => draft.delete(leases.at(CLUSTER, key)));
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
