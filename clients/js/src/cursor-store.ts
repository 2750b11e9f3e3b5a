import type { StoredValue } from './storage.js';

interface StoredCursors {
  epoch: string;
  seqs: [conversation: string, seq: number][];
}

export interface Cursor {
  /** The highest seq that has arrived from the broker. */
  receivedSeq: number;
  /** The app's listeners have finished with every log entry up to this seq. */
  handledSeq: number;
}

export const cursorAt = (seq: number): Cursor => ({ receivedSeq: seq, handledSeq: seq });

/** One user's cursors on this device. They pass from one session to the next, since there may be many to parse. */
export class CursorStore {
  epoch: string | undefined;
  cursors = new Map<string, Cursor>();
  /** From the last `synced` event. It is not stored, so an app that starts again gets all its recent receipts. */
  receiptCursor: string | undefined;

  constructor(
    readonly user: string,
    private readonly stored: StoredValue<StoredCursors>,
  ) {}

  /** Reads the storage, unless it still holds what this object last read or wrote. */
  async load(): Promise<void> {
    if (await this.stored.isUnchanged()) return;
    const { epoch, seqs = [] } = (await this.stored.read()) ?? {};
    this.epoch = epoch;
    this.cursors = new Map(seqs.map(([conversation, seq]) => [conversation, cursorAt(seq)]));
    this.receiptCursor = undefined;
  }

  save(): void {
    void this.stored.write(() => ({
      epoch: this.epoch as string,
      seqs: [...this.cursors].map(([conversation, { handledSeq }]) => [conversation, handledSeq]),
    }));
  }

  written(): Promise<void> {
    return this.stored.written();
  }
}
