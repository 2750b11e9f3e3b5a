/** Runs one task at a time for each key. A key that is asked for while its task runs gets one more run. */
export class Rerunner {
  /** The keys whose task is running, each with whether another run has been asked for. */
  readonly #running = new Map<string, boolean>();

  constructor(private readonly task: (key: string) => Promise<void>) {}

  /** Resolves after the last run, or at once if the key's task was running already. */
  async run(key: string): Promise<void> {
    const isRunning = this.#running.has(key);
    this.#running.set(key, true);
    if (isRunning) return;
    try {
      while (this.#running.get(key)) {
        this.#running.set(key, false);
        await this.task(key);
      }
    } finally {
      this.#running.delete(key);
    }
  }
}
