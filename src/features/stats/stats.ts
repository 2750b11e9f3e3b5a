import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { NodeStatus, QueueLoad } from '../../../protocol/generated/types.js';
import type { Context } from '../../core/context.js';
import { whyNotReady } from '../../core/readiness.js';
import { version } from '../../lib/version.js';
import { Survey } from '../../platform/cluster/survey.js';
import { DailyStats } from './daily-stats.js';
import { INTERVAL_MS, type NodeSamples, SampleBuffer, snapshotCounts } from './samples.js';

export interface RecentStats extends NodeSamples {
  queues: QueueLoad[];
}

/** Samples this node's figures, and answers the other nodes' surveys about them. */
export class Stats {
  readonly daily: DailyStats;
  readonly recentSurvey: Survey<{ after: number; node?: string }, RecentStats | undefined>;
  readonly statusSurvey: Survey<void, NodeStatus>;
  readonly #samples = new SampleBuffer();
  readonly #startedAt = Date.now();
  readonly #stop = new AbortController();
  readonly #loops: Promise<void>[];
  #queues: QueueLoad[] = [];

  constructor(
    private readonly context: Pick<
      Context,
      'counters' | 'disk' | 'jobs' | 'logger' | 'node' | 'router' | 'store' | 'transport'
    >,
  ) {
    this.daily = new DailyStats(context, context.counters);
    this.recentSurvey = new Survey(context, 'samples', ({ after, node = context.node.id }) =>
      node === context.node.id ? this.recent(after) : undefined,
    );
    this.statusSurvey = new Survey(context, 'statuses', () => this.status());
    // The loops are separate so that sampling continues while the store is slow, which is when it is needed most.
    this.#loops = [
      async () => this.#sample(),
      async () => {
        this.#queues = await context.jobs.loads();
      },
      () => this.daily.save(),
      () => this.daily.countConnectedUsers(this.#stop.signal),
    ].map((work) => this.#repeat(work));
  }

  recent(after: number): RecentStats {
    return { ...this.#samples.read(after), queues: this.#queues };
  }

  status(): NodeStatus {
    const { node } = this.context;
    return {
      node: node.id,
      host: hostname(),
      version,
      transport: this.context.transport,
      startedAt: this.#startedAt,
      connections: this.daily.connections,
      memoryBytes: process.memoryUsage.rss(),
      ready: whyNotReady(this.context) === undefined,
    };
  }

  async close(): Promise<void> {
    this.#stop.abort();
    await Promise.all(this.#loops);
    await this.daily.save().catch((err) => this.context.logger.warn({ err }, "could not save the day's figures"));
  }

  async #repeat(work: () => Promise<void>): Promise<void> {
    const options = { signal: this.#stop.signal, ref: false };
    // A timer can fire a little early, and the work must not then run twice in one interval.
    const waitMs = (): number => INTERVAL_MS - (Date.now() % INTERVAL_MS) + 5;
    while (await sleep(waitMs(), true, options).catch(() => false)) {
      await work().catch((err) => this.context.logger.debug({ err }, 'could not keep the figures'));
    }
  }

  #sample(): void {
    const sum = (field: 'due' | 'running'): number => this.#queues.reduce((total, load) => total + load[field], 0);
    const gauges = {
      connections: this.daily.connections,
      commitsWaiting: this.context.store.uncommitted,
      jobsDue: sum('due'),
      jobsRunning: sum('running'),
    };
    const now = Date.now();
    this.#samples.add(now - (now % INTERVAL_MS), gauges, snapshotCounts(this.context.counters));
  }
}
