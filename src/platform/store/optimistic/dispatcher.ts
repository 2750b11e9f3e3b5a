const MAX_SPACING_MS = 10;

/**
 * Starts requests to the database, a few at a time. It spreads their starts over the time that one takes, or a burst
 * would use them all at once, and the work that came next would wait for a whole round trip.
 */
export class Dispatcher {
  #inFlight = 0;
  #isScheduled = false;
  #lastStartedAt = 0;
  #lastDurationMs = 0;

  /** `start` sends one request with the work that is waiting, or returns nothing if there is none. It must not reject. */
  constructor(
    private readonly maxInFlight: number,
    private readonly start: () => Promise<void> | undefined,
  ) {}

  /** Says that work is waiting. Whatever else arrives in this turn of the event loop shares its request. */
  wake(): void {
    if (this.#isScheduled || this.#inFlight === this.maxInFlight) return;
    this.#isScheduled = true;
    const spacingMs = Math.min(this.#lastDurationMs / this.maxInFlight, MAX_SPACING_MS);
    const waitMs = this.#inFlight === 0 ? 0 : this.#lastStartedAt + spacingMs - performance.now();
    if (waitMs > 0.5) setTimeout(this.#run, Math.round(waitMs));
    else setImmediate(this.#run);
  }

  readonly #run = (): void => {
    this.#isScheduled = false;
    const request = this.start();
    if (!request) return;
    const startedAt = performance.now();
    this.#lastStartedAt = startedAt;
    this.#inFlight++;
    void request.then(() => {
      this.#lastDurationMs = performance.now() - startedAt;
      this.#inFlight--;
      this.wake();
    });
    this.wake();
  };
}
