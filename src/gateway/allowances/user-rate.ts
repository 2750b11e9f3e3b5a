import { TokenBucket } from '../../../protocol/token-bucket.js';

/** The longest that a call waits for its user's rate. */
const MAX_WAIT_MS = 60_000;
/** The part of a rate, and of its burst, that a user can use on one node without the other nodes being told. */
const UNREPORTED_FRACTION = 0.1;

/** The rate of one user's sends, or of their other requests, over all their connections. */
export class UserRate {
  readonly #bucket: TokenBucket;
  readonly #unreported: TokenBucket | undefined;

  /** `report` tells the other nodes of one call. Only a node of a cluster has it. */
  constructor(
    perSecond: number,
    burst: number,
    private readonly report?: () => void,
  ) {
    this.#bucket = new TokenBucket(perSecond, burst);
    this.#unreported = report && new TokenBucket(perSecond * UNREPORTED_FRACTION, burst * UNREPORTED_FRACTION);
  }

  get isAtRest(): boolean {
    return this.#bucket.isFull && this.#unreported?.isFull !== false;
  }

  /**
   * Counts some calls, and returns the milliseconds until the last of them may start. So the calls of several
   * connections start in the order in which they were counted. A negative number takes calls back.
   */
  reserve(calls: number): number {
    return this.#bucket.spend(calls, MAX_WAIT_MS);
  }

  /** Records that a call which was reserved on this node has started. */
  started(): void {
    if (this.#unreported?.take()) this.report?.();
  }
}
