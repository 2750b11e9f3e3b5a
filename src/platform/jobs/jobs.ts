import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { HoldlineError } from '../../../protocol/errors.js';
import type { QueueLoad } from '../../../protocol/generated/types.js';
import { StartError } from '../../lib/start-error.js';
import { leases } from '../cluster/tables.js';
import type { WriteTx } from '../store/batch.js';
import { compound, EVERY_OWNER, partsOf } from '../store/keys.js';
import { scanInChunks } from '../store/paging.js';
import { skipDamage } from '../store/store.js';
import { jobKey, Lane } from './lane.js';
import { Pacer } from './pacer.js';
import type { JobDeps } from './queue.js';
import { jobRows, type Queue, sumByQueue, type Worker } from './queue.js';

const SWEEPS_PER_LEASE = 10;
const POLL_MS = 100;
const CLOSE_GRACE_MS = 1000;

export interface Scheduling {
  /** When the job falls due, in Unix milliseconds. The default is now. */
  dueAt?: number;
  /** The lane of the queue to put the job in. The jobs of one lane never wait for those of another. */
  lane?: string;
}

/**
 * Durable job queues with due times. A job is added in the transaction that causes it, and runs at least once. Its
 * owner is the node that added it, so nodes do not compete for jobs. Other nodes adopt it when that node has no lease.
 */
export class Jobs {
  readonly pacer = new Pacer();
  readonly #workers = new Map<string, { concurrency: number; worker: Worker<unknown> }>();
  readonly #lanes = new Map<string, Lane>();
  readonly #stop = new AbortController();
  #sweeping: Promise<void> | undefined;

  constructor(
    private readonly platform: JobDeps,
    private readonly jobOwner: string,
  ) {
    setMaxListeners(0, this.#stop.signal);
  }

  addWorker<Payload>({ name, concurrency }: Queue<Payload>, worker: Worker<Payload>): void {
    if (this.#workers.has(name)) throw new StartError(`two job queues are named ${name}; rename the newer one`);
    this.#workers.set(name, { concurrency, worker: worker as Worker<unknown> });
  }

  /** Starts the periodic sweep, which picks up the jobs that earlier runs and dead nodes have left. */
  start(): void {
    const { config, logger } = this.platform;
    const { signal } = this.#stop;
    this.#sweeping = (async () => {
      do await this.#sweep().catch((err) => logger.debug({ err }, 'could not look for jobs'));
      while (await sleep(config.leaseMs / SWEEPS_PER_LEASE, true, { signal }).catch(() => false));
    })();
  }

  add<Payload>(tx: WriteTx, queue: Queue<Payload>, payload: NoInfer<Payload>, scheduling: Scheduling = {}): void {
    const lane = this.#laneOf(queue.name, scheduling.lane ?? '');
    if (!lane) throw new Error(`the queue ${queue.name} has no worker`);
    lane.put(tx, scheduling.dueAt ?? Date.now(), { payload });
  }

  /**
   * Adds a job for another node. Resolves when that node has run the job, or has lost its lease and the job is adopted.
   */
  async runOn<Payload>(peer: string, queue: Queue<Payload>, payload: NoInfer<Payload>): Promise<void> {
    const { store, node } = this.platform;
    const storeKey = jobRows.at(compound(peer, queue.name, ''), jobKey(0, node.nextId()));
    await store.write((tx) => tx.put(storeKey, { payload }));
    while (await store.get(storeKey)) {
      if (this.#stop.signal.aborted) throw new HoldlineError('unavailable', 'the broker is stopping');
      await sleep(POLL_MS);
    }
  }

  /** Returns the numbers of due and running jobs in each queue that this node has used. */
  async loads(): Promise<QueueLoad[]> {
    return sumByQueue(await Promise.all([...this.#lanes.values()].map((lane) => lane.load())));
  }

  /** Gives the running jobs a moment to end, and then calls `interrupt` to fail whatever they are waiting for. */
  async close(interrupt: () => void = () => {}): Promise<void> {
    this.#stop.abort();
    const stopped = Promise.all([this.#sweeping, ...[...this.#lanes.values()].map((lane) => lane.stop())]);
    await Promise.race([stopped, sleep(CLOSE_GRACE_MS, undefined, { ref: false })]);
    interrupt();
    await stopped;
  }

  /**
   * Finds or creates a lane. Returns `undefined` for a queue with no worker, whose jobs are left for a node of a newer
   * release.
   */
  #laneOf(queue: string, name: string): Lane | undefined {
    const owner = compound(this.jobOwner, queue, name);
    const existing = this.#lanes.get(owner);
    const registered = this.#workers.get(queue);
    if (existing || !registered) return existing;
    const lane = new Lane(this.platform, owner, registered.concurrency, registered.worker, this.#stop.signal);
    this.#lanes.set(owner, lane);
    return lane;
  }

  /**
   * Wakes this node's lanes that have stored jobs, and adopts the jobs of dead nodes. This also finds the jobs of a
   * commit that took effect although it was reported as failed.
   */
  async #sweep(): Promise<void> {
    const { store, node } = this.platform;
    for (let after = ''; !this.#stop.signal.aborted; ) {
      const [row] = await store.scan(jobRows, EVERY_OWNER, { after, limit: 1, onDamage: skipDamage });
      if (!row) return;
      after = row.key;
      const [jobOwner, queue, name] = partsOf(row.key) as [string, string, string];
      if (node.peers.has(jobOwner)) continue;
      const lane = this.#laneOf(queue, name);
      if (lane && jobOwner !== this.jobOwner)
        await this.#adopt(jobOwner, row.key, compound(this.jobOwner, queue, name), lane);
      lane?.wake(0);
    }
  }

  /**
   * Moves a dead node's jobs into a lane of this node. Each chunk moves in a transaction, so nodes that adopt at the
   * same time never take the same job.
   */
  async #adopt(jobOwner: string, from: string, to: string, lane: Lane): Promise<void> {
    const { store } = this.platform;
    for await (const rows of scanInChunks(store, jobRows, from, { onDamage: skipDamage })) {
      const storeKeys = rows.map(({ key }) => jobRows.at(from, key));
      const isAlive = await store.transact([leases.at(jobOwner), ...storeKeys], (tx, [lease, ...found]) => {
        for (const [i, { key, value }] of rows.entries()) {
          if (lease || !found[i]) continue;
          tx.delete(jobRows.at(from, key));
          tx.put(jobRows.at(to, key), value);
        }
        return lease !== undefined;
      });
      if (isAlive || this.#stop.signal.aborted) return;
      lane.wake(0);
    }
  }
}
