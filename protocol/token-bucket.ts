/** A token bucket. The broker limits rates with it, and the SDK uses it to pace its sends within the same limit. */
export class TokenBucket {
  #tokens: number;
  #filledAt = performance.now();

  constructor(
    private readonly perSecond: number,
    private readonly burst: number,
  ) {
    this.#tokens = burst;
  }

  /**
   * Takes `cost` tokens and returns 0. If that would leave fewer than `reserve` tokens, it takes none and returns the
   * milliseconds to wait.
   */
  take(cost = 1, reserve = 0): number {
    this.#refill();
    const shortfall = cost + reserve - this.#tokens;
    if (shortfall > 0) return this.#msToEarn(shortfall);
    this.#tokens -= cost;
    return 0;
  }

  /**
   * Takes `cost` tokens even if that leaves the bucket in debt, and returns the milliseconds until it is out of debt.
   * Debt that would take longer than `maxWaitMs` to repay is forgiven. A negative cost gives tokens back.
   */
  spend(cost: number, maxWaitMs: number): number {
    this.#refill();
    this.#tokens = Math.max(this.#tokens - cost, (-maxWaitMs / 1000) * this.perSecond);
    return this.#tokens < 0 ? this.#msToEarn(-this.#tokens) : 0;
  }

  get isFull(): boolean {
    this.#refill();
    return this.#tokens === this.burst;
  }

  #refill(): void {
    const now = performance.now();
    this.#tokens = Math.min(this.burst, this.#tokens + ((now - this.#filledAt) / 1000) * this.perSecond);
    this.#filledAt = now;
  }

  #msToEarn(tokens: number): number {
    return Math.ceil((tokens / this.perSecond) * 1000);
  }
}
