import type { Events } from '../../../protocol/generated/types.js';
import type { Connection } from './connection.js';
import { type Cursor, type CursorStore, cursorAt } from './cursor-store.js';
import { Timer } from './timer.js';

/**
 * Acknowledgements are cumulative, so they are batched. One waits at least `ACK_DELAY_MS`, and batches are at least
 * `ACK_INTERVAL_MS` apart.
 */
const ACK_DELAY_MS = 100;
const ACK_INTERVAL_MS = 1000;

/** Tracks how far the app has got in each conversation's log, and acknowledges and stores that in batches. */
export class Cursors {
  connection: Connection | undefined;
  /** Absent before `load` and after `close`. */
  #store: CursorStore | undefined;
  /** A promise for each conversation whose listeners are busy. It resolves when they have handled every entry so far. */
  readonly #handling = new Map<string, Promise<unknown>>();
  readonly #unacknowledged = new Set<string>();
  readonly #timer = new Timer();
  #flushedAt = -Infinity;

  async load(store: CursorStore): Promise<void> {
    await store.load();
    this.#store = store;
  }

  /** What `connect` tells the broker about the earlier connections. */
  connectParams(): { epoch?: string; receiptCursor?: string } {
    return { epoch: this.#store?.epoch, receiptCursor: this.#store?.receiptCursor };
  }

  onSynced({ receiptCursor }: Events['synced']): void {
    if (this.#store) this.#store.receiptCursor = receiptCursor;
  }

  /** Records the broker's epoch. Returns true if it replaces a different one, which makes every known seq invalid. */
  setEpoch(epoch: string): boolean {
    const store = this.#store;
    if (!store || store.epoch === epoch) return false;
    const previous = store.epoch;
    store.epoch = epoch;
    store.cursors.clear();
    this.#handling.clear();
    this.#unacknowledged.clear();
    store.save();
    return previous !== undefined;
  }

  /**
   * Runs `handle` for a log entry, unless its seq has arrived before. The entry is acknowledged once its handler and
   * those of the conversation's earlier entries have finished.
   */
  advance(conversation: string, seq: number, handle: (receivedSeq: number) => Promise<unknown> | undefined): void {
    const cursor = this.#cursorOf(conversation);
    const { receivedSeq } = cursor;
    if (seq <= receivedSeq) {
      // A duplicate means that the broker missed an acknowledgement, so send it again.
      this.#acknowledge(conversation);
      return;
    }
    cursor.receivedSeq = seq;
    const running = handle(receivedSeq);
    const finish = (): void => {
      cursor.handledSeq = seq;
      // A new epoch may have replaced the cursor.
      if (cursor.receivedSeq === seq && this.#store?.cursors.get(conversation) === cursor)
        this.#handling.delete(conversation);
      this.#acknowledge(conversation);
    };
    const earlier = this.#handling.get(conversation);
    if (running || earlier) this.#handling.set(conversation, Promise.all([earlier, running]).then(finish));
    else finish();
  }

  /** Resolves when the app's listeners have finished with every entry that has arrived so far. */
  whenHandled(): Promise<unknown> {
    return Promise.all(this.#handling.values());
  }

  flush(): void {
    this.#timer.clear();
    if (this.#unacknowledged.size === 0) return;
    for (const conversation of this.#unacknowledged) {
      const seq = this.#store?.cursors.get(conversation)?.handledSeq;
      if (seq) this.connection?.notify('messages.ack', { conversation, seq });
    }
    this.#unacknowledged.clear();
    this.#flushedAt = performance.now();
    this.#store?.save();
  }

  /** Sends the pending acknowledgements, and resolves when the cursors have been written to the storage. */
  async close(): Promise<void> {
    this.flush();
    const store = this.#store;
    // The next session must take the unfinished entries as new, whatever their listeners do later.
    for (const conversation of this.#handling.keys()) {
      store?.cursors.set(conversation, cursorAt(this.#cursorOf(conversation).handledSeq));
    }
    this.#store = undefined;
    this.connection = undefined;
    await store?.written();
  }

  #cursorOf(conversation: string): Cursor {
    const cursor = this.#store?.cursors.get(conversation) ?? cursorAt(0);
    this.#store?.cursors.set(conversation, cursor);
    return cursor;
  }

  #acknowledge(conversation: string): void {
    if (!this.#store) return;
    this.#unacknowledged.add(conversation);
    if (this.#timer.isSet) return;
    this.#timer.set(Math.max(ACK_DELAY_MS, this.#flushedAt + ACK_INTERVAL_MS - performance.now()), () => this.flush());
  }
}
