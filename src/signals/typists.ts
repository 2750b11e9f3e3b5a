import type { Notice, Signal } from '../delivery/notices.js';

/** A conversation's typing events go out at most this often. */
const INTERVAL_MS = 500;
const MAX_NAMED = 3;

type Typing = Extract<Notice, { kind: 'typing' }>;

/**
 * Turns a stream of typing notices into few events. It runs on the listeners' node, so that typing ends in time even
 * if the typist, or their node, has vanished.
 */
export class Typists {
  /** By topic, and then by conversation. */
  readonly #desks = new Map<string, Map<string, Desk>>();

  constructor(
    private readonly lifeMs: number,
    private readonly deliver: (topic: string, signal: Signal) => void,
  ) {}

  hear(topic: string, { conversation, user, active, version }: Typing): void {
    if (!active) {
      this.stop(topic, conversation, user);
      return;
    }
    const desks = this.#desks.get(topic) ?? new Map<string, Desk>();
    const desk =
      desks.get(conversation) ??
      new Desk(
        (user, active, count) => {
          const params = { conversation, user, active, count };
          this.deliver(topic, { kind: 'signal', name: 'typing', params, version: desk.version, except: user });
        },
        () => desks.delete(conversation) && desks.size === 0 && this.#desks.delete(topic),
      );
    this.#desks.set(topic, desks.set(conversation, desk));
    desk.version = version;
    desk.start(user, performance.now() + this.lifeMs);
  }

  stop(topic: string, conversation: string, user: string): void {
    if (this.#desks.size > 0) this.#desks.get(topic)?.get(conversation)?.stop(user);
  }
}

/** The typists of one conversation. It looks at them once in each interval, for as long as anything is left to tell. */
class Desk {
  version: number | undefined;
  /** When each one's typing ends. */
  readonly #typists = new Map<string, number>();
  readonly #named = new Set<string>();
  #toldCount = 0;
  /** Whether an event has gone out in this interval. */
  #isResting = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly emit: (user: string, active: boolean, count: number) => void,
    private readonly finished: () => unknown,
  ) {}

  start(user: string, until: number): void {
    if (this.#typists.size < this.#typists.set(user, until).size && !this.#isResting) this.#tell();
  }

  stop(user: string): void {
    if (this.#typists.delete(user) && !this.#isResting) this.#tell();
  }

  #tell(): void {
    const now = performance.now();
    let nextEnd = Infinity;
    for (const [user, until] of this.#typists) {
      if (until <= now) this.#typists.delete(user);
      else nextEnd = Math.min(nextEnd, until);
    }
    const news = this.#news();
    this.#toldCount = this.#typists.size;
    this.#isResting = news.length > 0;
    clearTimeout(this.#timer);
    const waitMs = this.#isResting ? INTERVAL_MS : nextEnd - now;
    if (waitMs === Infinity) this.finished();
    else this.#timer = setTimeout(() => this.#tell(), waitMs).unref();
    for (const [user, active] of news) this.emit(user, active, this.#toldCount);
  }

  #news(): [user: string, active: boolean][] {
    const news: [string, boolean][] = [];
    for (const user of this.#named) if (!this.#typists.has(user) && this.#named.delete(user)) news.push([user, false]);
    for (const user of this.#typists.keys()) {
      if (this.#named.size === MAX_NAMED) break;
      if (this.#named.size < this.#named.add(user).size) news.push([user, true]);
    }
    const [first] = this.#named;
    if (news.length === 0 && first !== undefined && this.#typists.size !== this.#toldCount) news.push([first, true]);
    return news;
  }
}
