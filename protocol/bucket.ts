/** A token bucket. The broker limits sends with one, and the SDK paces itself with its twin. */
export class Bucket {
  #tokens: number;
  #filledAt = performance.now();

  constructor(
    private readonly perSecond: number,
    private readonly burst: number,
  ) {
    this.#tokens = burst;
  }

  /** Takes `cost` tokens and returns 0, or returns the milliseconds until that would leave `reserve` of them. */
  take(cost = 1, reserve = 0): number {
    const now = performance.now();
    this.#tokens = Math.min(this.burst, this.#tokens + ((now - this.#filledAt) / 1000) * this.perSecond);
    this.#filledAt = now;
    const lacking = cost + reserve - this.#tokens;
    if (lacking > 0) return Math.ceil((lacking / this.perSecond) * 1000);
    this.#tokens -= cost;
    return 0;
  }
}
