import { HoldlineError } from '../../../protocol/errors.js';
import { MAX_FRAME_CALLS } from '../../../protocol/limits.js';
import { TokenBucket } from '../../../protocol/token-bucket.js';
import { Share, type Turns } from '../../lib/turns.js';
import type { GatewayConfig } from '../settings.js';
import { UserRate } from './user-rate.js';

/** How long one user's work may run in one turn of the event loop. */
const SLICE_MS = 5;
const MAX_WAITING_CALLS = 20_000;
const MAX_WAITING_CALL_BYTES = 32 * 1024 * 1024;
const MAX_WAITING_FRAME_BYTES = 16 * 1024 * 1024;
/** These bound what one user has in the store's queue, where it is ahead of everyone's later writes. */
const MAX_RUNNING_SENDS = 1000;
const MAX_RUNNING_SEND_BYTES = 2 * 1024 * 1024;
/** A `connect` is refused if its user is further than this ahead of `limits.requestsPerSecond`. */
const MAX_CONNECT_DEBT_MS = 1000;
/** How long a device is told to stay away once it has been closed for exceeding its user's allowance. */
const RECONNECT_DELAY_MS = 5000;
const ABANDONED_BYTES_PER_MS = 4096;

export type RateName = 'sends' | 'requests';

/** A connection that keeps a reference to its user's allowance, so that a call need not look it up. */
export interface AllowanceHolder {
  dropAllowance(): void;
}

/** All that one user may make this node do and hold, over all their connections. */
export class Allowance {
  readonly share: Share;
  readonly holders = new Set<AllowanceHolder>();

  #sends: UserRate | undefined;
  #requests: UserRate | undefined;
  /** Limits the work that refusing a call cannot prevent: the refusals themselves, pings, and frames with no calls. */
  #waste: TokenBucket | undefined;
  #waitingCalls = 0;
  #waitingCallBytes = 0;
  #waitingFrameBytes = 0;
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
    if (this.#waitingCalls + this.#runningSends + this.#waitingFrameBytes > 0 || this.#waste?.isFull === false)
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

  /** Throws if the user is too far ahead of their rate of requests to connect again. It counts nothing. */
  checkConnect(): void {
    const debtMs = this.rate('requests')?.reserve(0) ?? 0;
    if (debtMs > MAX_CONNECT_DEBT_MS) throw tooManyRequestsError(this.limits, debtMs);
  }

  /** Counts a `connect` that has been accepted, even if that takes the user past their rate of requests. */
  countConnect(): void {
    const rate = this.rate('requests');
    rate?.reserve(1);
    rate?.started();
  }

  /** Counts a request that cannot wait. Returns false, and does not count it, if the user's rate has no room for it. */
  takeRequest(): boolean {
    const rate = this.rate('requests');
    if (rate?.reserve(1)) {
      rate.reserve(-1);
      return false;
    }
    rate?.started();
    return true;
  }

  /** Counts one piece of waste. If there has been too much, returns the error with which to end the connection. */
  recordWaste(): HoldlineError | undefined {
    const { sendsPerSecond, requestsPerSecond } = this.limits;
    if (sendsPerSecond === 0 || requestsPerSecond === 0) return undefined;
    this.#waste ??= new TokenBucket(requestsPerSecond, MAX_FRAME_CALLS);
    return this.#waste.take() === 0 ? undefined : tooManyRequestsError(this.limits, RECONNECT_DELAY_MS);
  }

  /**
   * Charges the bytes that a closed socket has left unsent to the user's budget. The socket keeps them for some seconds,
   * and no longer holds a slot, so reconnecting could otherwise pile up memory.
   */
  chargeAbandoned(bytes: number): void {
    this.share.charge(bytes / ABANDONED_BYTES_PER_MS);
  }

  /** Counts a frame that waits to be decoded. If there is no room for it, throws the error that ends the connection. */
  addWaitingFrame(bytes: number): void {
    if (this.#waitingFrameBytes + bytes > MAX_WAITING_FRAME_BYTES) {
      const message = "this user's frames arrive faster than limits.workMsPerSecond lets them be read; slow down";
      throw new HoldlineError('rate_limited', message, { retryAfterMs: RECONNECT_DELAY_MS });
    }
    this.#waitingFrameBytes += bytes;
  }

  removeWaitingFrame(bytes: number): void {
    this.#waitingFrameBytes -= bytes;
  }

  /** Counts a call that waits to start. If there is no room for it, throws the error that refuses it. */
  addWaitingCall(bytes: number): void {
    if (this.#waitingCalls >= MAX_WAITING_CALLS || this.#waitingCallBytes + bytes > MAX_WAITING_CALL_BYTES) {
      throw new HoldlineError('busy', "too many of this user's requests are waiting; wait for their answers");
    }
    this.#waitingCalls++;
    this.#waitingCallBytes += bytes;
  }

  removeWaitingCall(bytes: number): void {
    this.#waitingCalls--;
    this.#waitingCallBytes -= bytes;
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

export function tooManyRequestsError(limits: GatewayConfig['limits'], retryAfterMs: number): HoldlineError {
  const message = `more than limits.requestsPerSecond (${limits.requestsPerSecond}); slow down`;
  return new HoldlineError('rate_limited', message, { retryAfterMs });
}
