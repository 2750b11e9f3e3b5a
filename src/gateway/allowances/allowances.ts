import { chunksOf } from '../../lib/chunks.js';
import type { Listener, ReceivedNotice } from '../../platform/pubsub/notices.js';
import type { GatewayContext } from '../context.js';
import { Allowance, type RateName } from './allowance.js';

const SWEEP_MS = 5000;
/** How long a node gathers its users' calls before it tells the other nodes of them. */
const REPORT_MS = 20;
const TOPIC = 'usage';

type Usage = Record<RateName, number> & { user: string };

declare module '../../platform/pubsub/notices.js' {
  interface NoticeKinds {
    /** The calls that busy users have made on `node` since its last such notice. */
    usage: { node: string; users: Usage[] };
  }
}

/**
 * The allowances of the users who have been active lately. An allowance outlives its user's connections until it has
 * refilled. It is then forgotten even if they are connected, so an idle connection has none.
 *
 * In a cluster, each node also counts the calls that the others report, so a user gains little by using several.
 */
export class Allowances implements Listener {
  readonly #byUser = new Map<string, Allowance>();
  readonly #unreported = new Map<string, Usage>();
  readonly #isCluster: boolean;
  readonly #sweepTimer = setInterval(() => this.#sweep(), SWEEP_MS).unref();
  #reportTimer: NodeJS.Timeout | undefined;

  constructor(private readonly context: Pick<GatewayContext, 'config' | 'node' | 'router' | 'store'>) {
    this.#isCluster = context.config.postgres !== undefined;
    if (this.#isCluster) context.router.subscribe(TOPIC, this);
  }

  /** Returns a user's allowance. A socket that has not signed in has no user, and gets a new one of its own. */
  of(user: string | undefined): Allowance {
    const { config, store } = this.context;
    if (user === undefined) return new Allowance(config.limits, store.turns);
    let allowance = this.#byUser.get(user);
    if (!allowance) {
      const report = this.#isCluster ? this.#report.bind(this, user) : undefined;
      allowance = new Allowance(config.limits, store.turns, report);
      this.#byUser.set(user, allowance);
    }
    return allowance;
  }

  onNotice({ notice }: ReceivedNotice): void {
    if (notice.kind !== 'usage' || notice.node === this.context.node.id) return;
    for (const { user, sends, requests } of notice.users) {
      const allowance = this.of(user);
      allowance.rate('sends')?.reserve(sends);
      allowance.rate('requests')?.reserve(requests);
    }
  }

  close(): void {
    clearInterval(this.#sweepTimer);
    clearTimeout(this.#reportTimer);
  }

  #report(user: string, rate: RateName): void {
    const usage = this.#unreported.get(user) ?? { user, sends: 0, requests: 0 };
    usage[rate]++;
    this.#unreported.set(user, usage);
    this.#reportTimer ??= setTimeout(() => this.#publish(), REPORT_MS).unref();
  }

  #publish(): void {
    const { router, node } = this.context;
    this.#reportTimer = undefined;
    for (const users of chunksOf([...this.#unreported.values()]))
      router.publish(TOPIC, { kind: 'usage', node: node.id, users });
    this.#unreported.clear();
  }

  #sweep(): void {
    for (const [user, allowance] of this.#byUser) {
      if (!allowance.isAtRest) continue;
      for (const holder of allowance.holders) holder.dropAllowance();
      this.#byUser.delete(user);
    }
  }
}
