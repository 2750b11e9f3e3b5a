import type { Events, Message } from '../../../protocol/generated/types.js';
import type { Cursors } from './cursors.js';
import type { Emitter } from './emitter.js';
import type { ClientEvents } from './events.js';

/** How many messages wait for a first listener. The broker keeps the rest, since they are not acknowledged. */
const MAX_HELD = 1000;

/** Gives the app each event once, in order. */
export class Inbox {
  /** Each gives a message to the listeners. */
  readonly #held: (() => void)[] = [];
  /** Once one entry is left out, so must all later ones be, until a new connection sends them again. */
  #isOverflowing = false;

  constructor(
    private readonly emitter: Emitter<ClientEvents>,
    private readonly cursors: Cursors,
  ) {}

  /** A new connection has begun. */
  restart(isNewEpoch: boolean): void {
    this.#isOverflowing = false;
    if (isNewEpoch) this.#held.length = 0;
  }

  take(name: string, params: unknown): void {
    if (name === 'message') this.#takeMessage(params as Message);
    else if (name === 'gap') this.#takeGap(params as Events['gap']);
    else void this.emitter.emit(name as keyof Events, params as never);
  }

  /** Hands over what was held for want of a listener. Returns whether it takes a new connection to get the rest. */
  release(): boolean {
    while (this.#held.length > 0 && this.emitter.has('message')) this.#held.shift()?.();
    return this.#isOverflowing && this.#held.length === 0;
  }

  /** Returns whether any was held. The app will never be done with those. */
  close(): boolean {
    return this.#held.splice(0).length > 0;
  }

  #takeMessage(message: Message): void {
    const emit = (): Promise<unknown> | undefined => this.emitter.emit('message', message);
    if (message.seq === 0) {
      void emit();
      return;
    }
    this.#isOverflowing ||= this.#held.length >= MAX_HELD;
    this.#takeEntry(message.conversation, message.seq, () => {
      if (this.#held.length === 0 && this.emitter.has('message')) return emit();
      return new Promise((resolve) => this.#held.push(() => resolve(emit())));
    });
  }

  #takeGap(gap: Events['gap']): void {
    this.#takeEntry(gap.conversation, gap.before - 1, (seen) =>
      this.emitter.emit('gap', { ...gap, after: Math.max(gap.after, seen) }),
    );
  }

  #takeEntry(conversation: string, seq: number, handle: (seen: number) => Promise<unknown> | undefined): void {
    if (!this.#isOverflowing) this.cursors.advance(conversation, seq, handle);
  }
}
