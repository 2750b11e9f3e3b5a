import type { Bus } from '../bus/bus.js';
import type { Heard, Listener, Notice } from './notices.js';

interface Subscription {
  listeners: Set<Listener>;
  cancel(): void;
}

/** Fans notices out to this node's listeners, with one subscription on the bus for each topic. */
export class Router {
  readonly #topics = new Map<string, Subscription>();

  constructor(private readonly bus: Bus<Notice>) {}

  publish(topic: string, notice: Notice): void {
    this.bus.publish(topic, notice);
  }

  subscribe(topic: string, listener: Listener): void {
    const existing = this.#topics.get(topic);
    if (existing) {
      existing.listeners.add(listener);
      return;
    }
    const listeners = new Set([listener]);
    const cancel = this.bus.subscribe(topic, (notice) => {
      const heard: Heard = { notice, event: undefined };
      for (const each of listeners) each.hear(heard);
    });
    this.#topics.set(topic, { listeners, cancel });
  }

  unsubscribe(topic: string, listener: Listener): void {
    const subscription = this.#topics.get(topic);
    if (!subscription?.listeners.delete(listener) || subscription.listeners.size > 0) return;
    subscription.cancel();
    this.#topics.delete(topic);
  }
}
