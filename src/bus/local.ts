import type { Bus } from './bus.js';

export class LocalBus<Notice> implements Bus<Notice> {
  readonly isUp: boolean = true;
  readonly settleMs: number = 0;
  readonly #listeners = new Map<string, (notice: Notice) => void>();

  publish(topic: string, notice: Notice): void {
    this.#listeners.get(topic)?.(notice);
  }

  async flushed(): Promise<void> {}

  subscribe(topic: string, listener: (notice: Notice) => void): () => void {
    this.#listeners.set(topic, listener);
    return () => this.#listeners.delete(topic);
  }
}
