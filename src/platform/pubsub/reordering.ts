import { FadingMap } from '../../lib/fading-map.js';
import type { Bus, Subscriber } from './bus.js';

/** How long a notice waits for the ones before it. After that its listeners read the missing ones from the store. */
const HOLD_MS = 25;

const KEEP_MS = 1000;

/** The sequence that a notice belongs to within its topic, and its number there. */
export type PositionOf<Notice> = (notice: Notice) => readonly [sequence: string, number: number] | undefined;

interface Sequence {
  /** The highest number that has been passed on. */
  last: number;
  /** The notices that wait, as functions that pass them on, by number. */
  held?: Map<number, () => void>;
  timer?: NodeJS.Timeout;
}

/**
 * A bus that puts numbered notices back in order. The messages of a busy conversation commit together, and several nodes
 * then publish them at once. Each one that came out of order would make every connection read the store.
 */
export class ReorderingBus<Notice> implements Bus<Notice> {
  readonly #sequences = new FadingMap<string, Sequence>(KEEP_MS);

  constructor(
    private readonly bus: Bus<Notice>,
    private readonly positionOf: PositionOf<Notice>,
  ) {}

  get isUp(): boolean {
    return this.bus.isUp;
  }

  get subscribeDelayMs(): number {
    return this.bus.subscribeDelayMs;
  }

  publish(topic: string, notice: Notice): void {
    this.bus.publish(topic, notice);
  }

  flushed(): Promise<void> {
    return this.bus.flushed();
  }

  subscribe(topic: string, subscriber: Subscriber<Notice>): void {
    this.bus.subscribe(topic, { onNotice: (notice) => this.#receive(topic, notice, subscriber) });
  }

  unsubscribe(topic: string): void {
    this.bus.unsubscribe(topic);
  }

  #receive(topic: string, notice: Notice, subscriber: Subscriber<Notice>): void {
    const position = this.positionOf(notice);
    const sequence = position && this.#sequenceOf(`${topic}\n${position[0]}`, position[1] - 1);
    if (sequence && position[1] > sequence.last + 1) {
      sequence.held ??= new Map();
      sequence.held.set(position[1], () => subscriber.onNotice(notice));
      sequence.timer ??= setTimeout(() => release(sequence, true), HOLD_MS).unref();
      return;
    }
    if (sequence) sequence.last = Math.max(sequence.last, position[1]);
    subscriber.onNotice(notice);
    if (sequence?.held) release(sequence, false);
  }

  #sequenceOf(name: string, lastIfNew: number): Sequence {
    const sequence = this.#sequences.get(name) ?? { last: lastIfNew };
    this.#sequences.set(name, sequence);
    return sequence;
  }
}

/** Passes on the held notices that are next in line, or with `skipsGaps` all of them, in order. */
function release(sequence: Sequence, skipsGaps: boolean): void {
  const { held = new Map<number, () => void>() } = sequence;
  for (const [number, passOn] of [...held].sort(([a], [b]) => a - b)) {
    if (number > sequence.last + 1 && !skipsGaps) return;
    held.delete(number);
    sequence.last = Math.max(sequence.last, number);
    passOn();
  }
  clearTimeout(sequence.timer);
  sequence.held = undefined;
  sequence.timer = undefined;
}
