import type { View } from '../chat/views.js';

/** How far one connection has got in one conversation. Always `cursor <= sent <= head`. */
export class Track {
  /** The newest seq that is known to exist. */
  head = 0;
  /** Everything up to here has been sent or passed over. */
  sent = 0;
  /** The device needs nothing up to here again. */
  cursor = 0;
  /** The newest seq that the device must acknowledge. */
  #shown = 0;

  constructor(
    readonly user: string,
    readonly device: string,
    readonly view: View,
  ) {}

  resumeFrom(cursor: number): void {
    this.head = Math.max(this.head, cursor);
    this.sent = cursor;
    this.cursor = cursor;
  }

  show(seq: number): void {
    this.sent = seq;
    this.#shown = seq;
  }

  /** Passes over entries that the device will not get. Returns whether the cursor moved. */
  pass(seq: number): boolean {
    this.sent = seq;
    return this.acknowledge(this.cursor);
  }

  /** Returns whether the cursor moved. It steps on over passed entries once nothing before them is unacknowledged. */
  acknowledge(seq: number): boolean {
    const before = this.cursor;
    this.cursor = Math.max(before, Math.min(seq, this.head));
    this.sent = Math.max(this.sent, this.cursor);
    if (this.cursor >= this.#shown) this.cursor = this.sent;
    return this.cursor > before;
  }
}
