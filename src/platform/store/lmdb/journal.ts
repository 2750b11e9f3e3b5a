import { rm } from 'node:fs/promises';
import type { RowMap } from '../row-map.js';
import { type Replay, segmentNumbersIn } from './journal-reader.js';
import { HEADER_BYTES, newSegmentName, type SegmentName, SegmentWriter, segmentPath } from './journal-segment.js';

/**
 * The write-ahead log: one record for each commit, in a chain of segments. A checkpoint starts a new segment, and
 * deletes the older ones once the state file has their rows.
 */
export class Journal {
  #appending: Promise<unknown> | undefined;

  private constructor(
    readonly directory: string,
    private segment: SegmentWriter,
  ) {}

  static async open(directory: string, { last, unsealed }: Replay): Promise<Journal> {
    // Commits are about to go into the last segment, so the loss of that segment must be noticed from now on.
    for (const { number, header } of unsealed)
      await (await SegmentWriter.open(directory, number, { ...header, hasNext: true })).close();
    return new Journal(directory, await SegmentWriter.open(directory, last.number, last.header));
  }

  /** Appends a record, and calls `onFlushed` with its size once it is on disk. Only one may be under way at a time. */
  async append(rows: RowMap, onFlushed: (bytes: number) => void): Promise<void> {
    this.#appending = this.segment.append(rows).then(onFlushed);
    try {
      await this.#appending;
    } finally {
      this.#appending = undefined;
    }
  }

  /**
   * Starts a new segment. It calls `onSwitch` between the `onFlushed` of the old segment's last record and that of the
   * new segment's first.
   */
  async startSegment(onSwitch: (name: SegmentName) => void): Promise<void> {
    const old = this.segment;
    const name = newSegmentName(old.number + 1);
    const header = { id: name.id, previous: old.header.id, committedBytes: HEADER_BYTES };
    const next = await SegmentWriter.open(this.directory, name.number, header);
    while (this.#appending) await this.#appending.catch(() => {});
    this.segment = next;
    onSwitch(name);
    try {
      old.seal();
    } finally {
      await old.close();
    }
  }

  async deleteBefore({ number }: SegmentName): Promise<void> {
    for (const older of segmentNumbersIn(this.directory))
      if (older < number) await rm(segmentPath(this.directory, older), { force: true });
  }

  close(): Promise<void> {
    return this.segment.close();
  }
}
