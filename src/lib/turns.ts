import { setImmediate as nextTurn } from 'node:timers/promises';
import { TokenBucket } from '../../protocol/token-bucket.js';

/** The longest that a share waits to repay its debt. It is well under the time that a device has to sign in. */
const MAX_DEBT_WAIT_MS = 2000;
/** How many seconds of its budget a share can save up. It is small, since work that cannot pause may use all of it at once. */
const BURST_SECONDS = 0.2;
const RESOLVED = Promise.resolve();

/**
 * Divides the event loop among shares. In each turn of the loop, every share that has work gets one slice of time.
 *
 * A share's work is measured from `enter` until no microtask is left, so it includes all that its promises go on to do
 * without waiting. `read` and `next` carry the share over a wait. `AsyncLocalStorage` would carry it over every wait,
 * but on Node 20 it slows down all the promises of the process.
 */
export class Turns {
  /** The share whose work is running. Work that belongs to no share, such as a commit, is neither measured nor paced. */
  current: Share | undefined;
  /** Counts the turns of the event loop in which a share has been charged. */
  number = 0;
  #enteredAt = 0;
  /** Counts the calls of `enter` that have changed the current share. */
  #entries = 0;
  /** The shares that have work waiting for the next turn. */
  readonly #ready = new Set<Share>();
  /** The shares that have yet to finish their slice of this turn, with the first at the end. */
  #remaining: Share[] = [];
  #isScheduled = false;

  /** The time for which the current share has run since it was last entered. It has not been charged for that yet. */
  get elapsedMs(): number {
    return performance.now() - this.#enteredAt;
  }

  /** Charges a share for all that runs from now until no microtask is left. Nobody else's microtasks may be queued. */
  enter(share: Share): void {
    if (this.current === share) return;
    if (this.current) this.current.charge(this.elapsedMs);
    else void RESOLVED.then(this.#leaveAfterMicrotasks);
    this.current = share;
    this.#entries++;
    this.#enteredAt = performance.now();
  }

  /** Runs a read for the current share. It first waits for the next turn if the share's slice is used up. */
  read<Result>(read: () => Promise<Result>): Promise<Result> {
    return this.current ? this.#readFor(this.current, read) : read();
  }

  /** Lets other work run between two chunks of long work, which stays charged to the current share. */
  next(): Promise<void> {
    return this.current ? this.current.resume() : nextTurn();
  }

  /** Makes sure that another turn follows. If `waiting` is given, that share gets a slice of it. */
  schedule(waiting?: Share): void {
    if (waiting) this.#ready.add(waiting);
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    setImmediate(this.#beginTurn);
  }

  async #readFor<Result>(share: Share, read: () => Promise<Result>): Promise<Result> {
    if (!share.hasSlice) await share.resume();
    const entries = this.#entries;
    const result = await read();
    // A read over the network ends in a callback of its own. The reads that have shared its round trip go on one by one,
    // even those of the same share, whose slice could otherwise be overrun many times.
    if (!this.current) this.enter(share);
    else if (this.#entries !== entries) await share.resume();
    return result;
  }

  readonly #beginTurn = (): void => {
    this.#isScheduled = false;
    this.number++;
    this.#remaining = [...this.#ready].reverse();
    this.#ready.clear();
    this.#runNext();
  };

  /** Runs one piece of waiting work. The next follows when this one is left, so that each is measured alone. */
  #runNext(): void {
    for (let share = this.#remaining.at(-1); share; share = this.#remaining.at(-1)) {
      const run = share.takeWaiting();
      if (run) {
        this.enter(share);
        run();
        return;
      }
      this.#remaining.pop();
    }
  }

  /** A tick that a microtask asks for runs only once the queue of microtasks is empty. */
  readonly #leaveAfterMicrotasks = (): void => process.nextTick(this.#leave);

  readonly #leave = (): void => {
    this.current?.charge(this.elapsedMs);
    this.current = undefined;
    this.#runNext();
  };
}

/**
 * One party's part of the event loop: a slice of each turn, and optionally a budget of milliseconds for each second.
 * A share that has overspent its budget starts no new work until it has repaid the debt. Work that has started waits
 * only for its slices, because others may depend on it.
 */
export class Share {
  readonly #budget: TokenBucket | undefined;
  /** The number of the turn that `#spentMs` is for. */
  #turn = -1;
  #spentMs = 0;
  /** Work that waits only for a slice. */
  readonly #resuming: (() => void)[] = [];
  /** New work that waits for the budget too. It comes second, so that a debt does not grow by many calls at once. */
  readonly #starting: (() => void)[] = [];
  #debtTimer: NodeJS.Timeout | undefined;

  /** A `msPerSecond` of 0 means no budget. */
  constructor(
    private readonly turns: Turns,
    private readonly sliceMs: number,
    msPerSecond = 0,
  ) {
    this.#budget = msPerSecond > 0 ? new TokenBucket(msPerSecond, msPerSecond * BURST_SECONDS) : undefined;
  }

  get isCurrent(): boolean {
    return this.turns.current === this;
  }

  /** Whether some of this turn's slice is left. */
  get hasSlice(): boolean {
    const chargedMs = this.#turn === this.turns.number ? this.#spentMs : 0;
    return chargedMs + (this.isCurrent ? this.turns.elapsedMs : 0) < this.sliceMs;
  }

  /** Whether new work may start at once, without overtaking work that waits. */
  get canStart(): boolean {
    return (this.isCurrent || !this.#hasWaiting) && this.hasSlice && this.#debtMs === 0;
  }

  /** Whether the share is as good as new, so that it can be forgotten. */
  get isAtRest(): boolean {
    return !this.#hasWaiting && this.#budget?.isFull !== false;
  }

  get #hasWaiting(): boolean {
    return this.#resuming.length + this.#starting.length > 0;
  }

  get #debtMs(): number {
    return this.#budget?.take(0) ?? 0;
  }

  enter(): void {
    this.turns.enter(this);
  }

  charge(ms: number): void {
    this.#spentMs = this.#turn === this.turns.number ? this.#spentMs + ms : ms;
    this.#turn = this.turns.number;
    this.#budget?.spend(ms, MAX_DEBT_WAIT_MS);
    this.turns.schedule();
  }

  /** Resolves when new work may start, with this share as the current one. */
  start(): Promise<void> {
    if (this.isCurrent && this.canStart) return RESOLVED;
    return this.#waitIn(this.#budget ? this.#starting : this.#resuming);
  }

  /** Resolves when work that has started may go on, with this share as the current one. */
  resume(): Promise<void> {
    return this.#waitIn(this.#resuming);
  }

  /** Takes the next piece of work that may run in this turn. If work is left that may not, it asks for a later turn. */
  takeWaiting(): (() => void) | undefined {
    if (!this.#hasWaiting) return undefined;
    const debtMs = this.#resuming.length > 0 ? 0 : this.#debtMs;
    if (debtMs > 0) this.#debtTimer ??= setTimeout(() => this.#onDebtRepaid(), debtMs).unref();
    else if (this.hasSlice) return this.#resuming.shift() ?? this.#starting.shift();
    else this.turns.schedule(this);
    return undefined;
  }

  #waitIn(queue: (() => void)[]): Promise<void> {
    this.turns.schedule(this);
    return new Promise((resolve) => queue.push(resolve));
  }

  #onDebtRepaid(): void {
    this.#debtTimer = undefined;
    this.turns.schedule(this);
  }
}
