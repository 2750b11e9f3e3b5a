import type { Bus } from '../bus/bus.js';
import type { Entry, MessageEntry } from '../chat/entries.js';
import type { Place } from '../chat/place.js';
import { Typists } from '../signals/typists.js';
import type { Heard, Listener, Notice } from './notices.js';

interface Subscription {
  listeners: Set<Listener>;
  cancel(): void;
}

/** Fans notices out to this node's listeners, with one subscription on the bus for each topic. */
export class Router {
  readonly #topics = new Map<string, Subscription>();
  readonly #typists: Typists;

  constructor(
    private readonly bus: Bus<Notice>,
    typingMs: number,
  ) {
    this.#typists = new Typists(typingMs, (topic, signal) => fanOut(this.#topics.get(topic)?.listeners ?? [], signal));
  }

  publish(topic: string, notice: Notice): void {
    this.bus.publish(topic, notice);
  }

  /** Tells all who are in the conversation of an entry. */
  announce(place: Place, entry: Entry, target?: MessageEntry): void {
    for (const [topic, conversation] of place.audience)
      this.publish(topic, { kind: 'entry', conversation, entry, target });
  }

  subscribe(topic: string, listener: Listener): void {
    const existing = this.#topics.get(topic);
    if (existing) {
      existing.listeners.add(listener);
      return;
    }
    const listeners = new Set([listener]);
    const cancel = this.bus.subscribe(topic, (notice) => {
      if (notice.kind === 'typing') return this.#typists.hear(topic, notice);
      fanOut(listeners, notice);
      if (notice.kind === 'entry' && !notice.entry.kind)
        this.#typists.stop(topic, notice.conversation, notice.entry.from);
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

function fanOut(listeners: Iterable<Listener>, notice: Notice): void {
  const heard: Heard = { notice, event: undefined, users: undefined };
  for (const listener of listeners) listener.hear(heard);
}
