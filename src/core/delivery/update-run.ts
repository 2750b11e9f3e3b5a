import { PAGE_BYTES } from '../../../protocol/limits.js';
import { pack } from '../../../protocol/pack.js';
import type { KindTraits } from '../conversations/ref.js';
import type { MessageEntry } from '../log/entries.js';

/** A conversation's updates all leave at once until they have taken this many bytes. */
const BURST_BYTES = 8 * 1024;
/** The rate of updates after the burst. A direct conversation has few readers, so it can afford more. */
const BYTES_PER_MS = { direct: 8, withMembers: 1 };
/** Once a run has replaced this many updates, its rate is a half. At twice as many it is a third, and so on. */
const REPLACED_TO_HALVE_RATE = 100;
/** The longest that an update waits, however large its message is. */
const MAX_WAIT_MS = 4000;
/** Once a conversation has had no update for this long, those that wait leave, and so does the next. */
const PAUSE_MS = 500;
/** As a run slows, the two times above grow with it, up to this factor. */
const MAX_STRETCH = 2;
/** Updates leave when they are of this many different messages, since each connection keeps a list of them. */
const MAX_WAITING = 100;
/** How many changed messages a run remembers. */
const MAX_CHANGED = 1000;

/** Decides when the updates of one conversation leave this node, for as long as they keep coming. */
export class UpdateRun {
  /** The updates that wait, with the newest, are too large to write to a socket without waiting for it to drain. */
  isTooLarge = false;
  readonly #bytesPerMs: number;
  /** The seqs of the messages that have changed since the last pause. */
  readonly #changed = new Set<number>();
  /** The size of each message that has an update waiting, by its seq. */
  readonly #waiting = new Map<number, number>();
  /** The time at which the rate will have paid for the updates that have left. */
  #paidAt = 0;
  #replaced = 0;
  #latest = { seq: 0, at: 0, mayLeave: true };

  constructor({ isDirect }: KindTraits) {
    this.#bytesPerMs = isDirect ? BYTES_PER_MS.direct : BYTES_PER_MS.withMembers;
  }

  /**
   * Returns whether the update with this seq may leave at once, together with those that wait. Every connection asks in
   * turn, and gets the answer that the first one got.
   */
  admit(seq: number, target: MessageEntry): boolean {
    if (seq === this.#latest.seq) return this.#latest.mayLeave;
    const now = performance.now();
    const hasPaused = this.#hasPaused(now);
    if (hasPaused || this.#changed.size === MAX_CHANGED) this.#changed.clear();
    // Occasional changes can keep a run from ending, and must not stay slow for a rush that is long past.
    if (hasPaused) this.#replaced /= 2;
    const isUrgent = !this.#changed.has(target.seq) || target.details?.recalled === true;
    this.#changed.add(target.seq);
    if (this.#waiting.has(target.seq)) this.#replaced++;
    this.#waiting.set(target.seq, pack(target).length);
    this.isTooLarge = this.#waitingBytes() > PAGE_BYTES;
    const mayLeave = isUrgent || this.#waiting.size === MAX_WAITING || this.#isWithinRate(now);
    if (mayLeave) this.#charge(now);
    this.#latest = { seq, at: now, mayLeave };
    return mayLeave;
  }

  /** Returns whether the updates that wait may leave now. If so, it counts them as gone. */
  release(now: number): boolean {
    if (!this.#hasPaused(now) && !this.#isWithinRate(now)) return false;
    this.#charge(now);
    return true;
  }

  /** Whether the conversation has paused and its updates are paid for, so that the next one starts a new run. */
  isOver(now: number): boolean {
    return this.#hasPaused(now) && now >= this.#paidAt;
  }

  get #slowdown(): number {
    return 1 + this.#replaced / REPLACED_TO_HALVE_RATE;
  }

  #stretched(ms: number): number {
    return ms * Math.min(this.#slowdown, MAX_STRETCH);
  }

  #hasPaused(now: number): boolean {
    return now - this.#latest.at >= this.#stretched(PAUSE_MS);
  }

  #isWithinRate(now: number): boolean {
    return (this.#paidAt - now) * this.#bytesPerMs <= BURST_BYTES;
  }

  #waitingBytes(): number {
    return [...this.#waiting.values()].reduce((sum, bytes) => sum + bytes, 0);
  }

  #charge(now: number): void {
    const paidAt = Math.max(this.#paidAt, now) + (this.#slowdown * this.#waitingBytes()) / this.#bytesPerMs;
    this.#paidAt = Math.min(paidAt, now + BURST_BYTES / this.#bytesPerMs + this.#stretched(MAX_WAIT_MS));
    this.#waiting.clear();
  }
}
