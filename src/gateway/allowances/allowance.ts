import { MAX_FRAME_CALLS } from '../../../protocol/limits.js';
import { TokenBucket } from '../../../protocol/token-bucket.js';
import { Share, type Turns } from '../../lib/turns.js';
import type { GatewayConfig } from '../settings.js';
import { UserRate } from './user-rate.js';

/** How long one user's work may run in one turn of the event loop. */
const SLICE_MS = 5;
const MAX_WAITING_CALLS = 20_000;
const MAX_WAITING_BYTES = 32 * 1024 * 1024;
/** These bound what one user has in the store's queue, where it is ahead of everyone's later writes. */
const MAX_RUNNING_SENDS = 1000;
const MAX_RUNNING_SEND_BYTES = 2 * 1024 * 1024;

export type RateName = 'sends' | 'requests';

/** A connection that keeps a reference to its user's allowance, so that a call need not look it up. */
export interface AllowanceHolder {
  dropAllowance(): void;
}

/** All that one user may make this node do and hold, over all their connections. */
export class Allowance {
  readonly share: Share;
  readonly holders = new Set<AllowanceHolder>();
  /** The size of the frames that wait to be decoded. */
  heldFrameBytes = 0;
  #sends: UserRate | undefined;
  #requests: UserRate | undefined;
  /** Limits the work that refusing a call cannot prevent: the refusals themselves, pings, and frames with no calls. */
  #waste: TokenBucket | undefined;
  #waitingCalls = 0;
  #waitingBytes = 0;
  #runningSends = 0;
  #runningSendBytes = 0;
  #sendWaiters: (() => void)[] | undefined;

  constructor(
    private readonly limits: GatewayConfig['limits'],
    turns: Turns,
    private readonly report?: (rate: RateName) => void,
  ) {
    this.share = new Share(turns, SLICE_MS, limits.sendsPerSecond > 0 ? limits.workMsPerSecond : 0);
  }

  /** Whether the allowance is as good as new, so that it can be forgotten. */
  get isAtRest(): boolean {
    if (this.#waitingCalls + this.#runningSends + this.heldFrameBytes > 0 || this.#waste?.isFull === false)
      return false;
    return this.share.isAtRest && this.#sends?.isAtRest !== false && this.#requests?.isAtRest !== false;
  }

  get hasRoomForSend(): boolean {
    return this.#runningSends < MAX_RUNNING_SENDS && this.#runningSendBytes < MAX_RUNNING_SEND_BYTES;
  }

  /** Returns one of the user's rates, or `undefined` if the settings lift it. */
  rate(name: RateName): UserRate | undefined {
    const { sendsPerSecond, sendBurst, requestsPerSecond, requestBurst } = this.limits;
    if (sendsPerSecond === 0) return undefined;
    if (name === 'sends') {
      this.#sends ??= new UserRate(sendsPerSecond, sendBurst, this.report?.bind(undefined, name));
      return this.#sends;
    }
    if (requestsPerSecond > 0)
      this.#requests ??= new UserRate(requestsPerSecond, requestBurst, this.report?.bind(undefined, name));
    return this.#requests;
  }

  /** Counts a refused call, or a frame with no calls. Returns false if there have been too many. */
  takeWaste(): boolean {
    const { sendsPerSecond, requestsPerSecond } = this.limits;
    if (sendsPerSecond === 0 || requestsPerSecond === 0) return true;
    this.#waste ??= new TokenBucket(requestsPerSecond, MAX_FRAME_CALLS);
    return this.#waste.take() === 0;
  }

  /** Counts a call that waits to start. Returns false, and does not count it, if there is no room for it. */
  addWaiting(bytes: number): boolean {
    if (this.#waitingCalls >= MAX_WAITING_CALLS || this.#waitingBytes + bytes > MAX_WAITING_BYTES) return false;
    this.#waitingCalls++;
    this.#waitingBytes += bytes;
    return true;
  }

  removeWaiting(bytes: number): void {
    this.#waitingCalls--;
    this.#waitingBytes -= bytes;
  }

  sendStarted(bytes: number): void {
    this.#runningSends++;
    this.#runningSendBytes += bytes;
  }

  sendEnded(bytes: number): void {
    this.#runningSends--;
    this.#runningSendBytes -= bytes;
    const waiters = this.#sendWaiters;
    if (!waiters) return;
    this.#sendWaiters = undefined;
    for (const resolve of waiters) resolve();
  }

  /** Resolves when one of the user's running sends has ended. */
  nextSendEnded(): Promise<void> {
    return new Promise((resolve) => {
      this.#sendWaiters ??= [];
      this.#sendWaiters.push(resolve);
    });
  }
}
