import { type Access, type ConversationRef, FULL_ACCESS } from '../conversations/ref.js';

/** How far one connection has got in one conversation. Always `cursor <= sent <= head`. */
export class DeliveryState {
  /** The newest seq that is known to exist. */
  head = 0;
  /** The time of the newest entry that is known to exist. */
  activeAt = 0;
  /** Every entry up to this seq has been sent or passed over. */
  sent = 0;
  /** The device needs no entry up to this seq again. This is the value that is saved. */
  cursor = 0;
  /** No message from another user lies past this seq, so acknowledging further produces no delivery receipt. */
  receivedSeq = 0;
  /** The end of the last `gap` that may have skipped messages. */
  gapEnd = 0;
  /** The backlog has too many changes, so the catch-up sends only its messages up to this seq. */
  changesSkippedThrough = 0;
  /** The user has deleted no message past this seq. */
  deletedThrough = 0;
  access: Access = FULL_ACCESS;
  /** The unsent entries are a backlog that the catch-up has yet to check for being too old or too long. */
  hasUncheckedBacklog = true;
  /** The user can no longer read the conversation, so nothing is sent until access returns. */
  hasLostAccess = false;
  /** The cursor is still being read from the store, so nothing is sent yet. */
  awaitsCursor = false;
  /** The newest seq that the device must acknowledge. */
  #lastToAcknowledge = 0;

  constructor(
    readonly device: string,
    readonly ref: ConversationRef,
  ) {}

  resumeFrom(cursor: number): void {
    this.head = Math.max(this.head, cursor);
    this.sent = cursor;
    this.cursor = cursor;
  }

  /** Records that the device has been sent an event, which it must acknowledge, for the entries up to `seq`. */
  markSent(seq: number): void {
    this.sent = seq;
    this.#lastToAcknowledge = seq;
  }

  /** Passes over entries that the device will not get. Returns whether the cursor moved. */
  passOver(seq: number): boolean {
    this.sent = seq;
    return this.acknowledge(this.cursor);
  }

  /**
   * Applies the device's acknowledgement, and returns whether the cursor moved. Once everything that was sent is
   * acknowledged, the cursor also advances over the entries that were passed over.
   */
  acknowledge(seq: number): boolean {
    const before = this.cursor;
    this.cursor = Math.max(before, Math.min(seq, this.head));
    this.sent = Math.max(this.sent, this.cursor);
    if (this.cursor >= this.#lastToAcknowledge) this.cursor = this.sent;
    return this.cursor > before;
  }
}
