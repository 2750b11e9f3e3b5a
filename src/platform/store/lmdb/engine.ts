import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { ExclusiveEngine, RawRange, RawRow, Transaction } from '../engine.js';
import type { StoreKey } from '../keys.js';
import { NOT_FOUND } from '../row-map.js';
import type { TableRegistry } from '../table-registry.js';
import { UnreadableFileError } from './file-check.js';
import { Journal } from './journal.js';
import { replayJournal, segmentNumbersIn } from './journal-reader.js';
import type { SegmentName } from './journal-segment.js';
import { lockDirectory } from './lock.js';
import { Memtable } from './memtable.js';
import { type Meta, newMeta } from './meta.js';
import { overlay, pageOf, type RowOrTombstone } from './overlay.js';
import { STATE_FILE, StateFile } from './state-file.js';

/** A checkpoint starts when the memtable has grown to this size, or has waited this long. */
const CHECKPOINT_BYTES = 32 * 1024 * 1024;
const CHECKPOINT_MS = 10_000;
/** A memtable that is not small is also checkpointed, and its memory given back, once commits pause for this long. */
const QUIET_MS = 250;
const QUIET_CHECKPOINT_BYTES = 1024 * 1024;
/**
 * Under load, `purgeJournal` forces a checkpoint at most this often. Otherwise frequent recalls would bring back the
 * scattered writes that the journal avoids.
 */
const MIN_PURGE_INTERVAL_MS = 1000;
/** A journal of up to this size is cheap to checkpoint, so `purgeJournal` does not wait. */
const SMALL_JOURNAL_BYTES = 64 * 1024;

/**
 * Answers a commit after one flush to a sequential journal, serves its writes from memory, and moves them into the
 * state file later, in bulk. Writing scattered keys in every commit would copy and flush a page for each.
 */
export class LmdbEngine implements ExclusiveEngine {
  /** The memtable that a checkpoint is writing, or failed to write. */
  #frozen: Memtable | undefined;
  /** The first segment of the journal that holds nothing of `#frozen`. */
  #segmentAfterFrozen: SegmentName | undefined;
  /** An empty memtable that reuses the buffers of the last one to be checkpointed. */
  #spare: Memtable | undefined;

  #checkpointedAt = -Infinity;
  /**
   * The delay before the next forced checkpoint. All the `purgeJournal` calls that wait for it share that checkpoint.
   */
  #purgeDelay: Promise<void> | undefined;
  #lastCheckpoint: Promise<void> = Promise.resolve();
  #nextCheckpoint: Promise<void> | undefined;
  /** How many callers are waiting for a checkpoint. While any are, the checkpoint runs without pauses. */
  #checkpointWaiters = 0;
  #hasCommitFailed = false;
  #hasCheckpointFailed = false;
  readonly #timer: NodeJS.Timeout;
  readonly #quietTimer = setTimeout(() => this.#onQuiet(), QUIET_MS).unref();

  private constructor(
    private readonly stateFile: StateFile,
    private readonly journal: Journal,
    private active: Memtable,
    private readonly tables: TableRegistry,
    private readonly unlock: () => Promise<void>,
    private readonly logger: Logger,
  ) {
    this.#timer = setInterval(() => void this.#checkpoint(), CHECKPOINT_MS).unref();
  }

  static async open(directory: string, tables: TableRegistry, logger: Logger): Promise<LmdbEngine> {
    const unlock = await lockDirectory(directory);
    let stateFile: StateFile | undefined;
    let journal: Journal | undefined;
    try {
      const path = join(directory, STATE_FILE);
      const hadFile = existsSync(path);
      stateFile = await StateFile.open(path, () => metaOfNewStore(directory, hadFile));
      const replay = await replayJournal(directory, stateFile.meta, tables);
      journal = await Journal.open(directory, replay);
      await journal.deleteBefore(stateFile.meta.journal);
      await stateFile.updateMeta({ isComplete: false, migration: undefined });
      return new LmdbEngine(stateFile, journal, replay.memtable, tables, unlock, logger);
    } catch (error) {
      await Promise.all([stateFile?.close(), journal?.close()]);
      await unlock();
      throw error;
    }
  }

  get epoch(): string {
    return this.stateFile.meta.epoch;
  }

  get failing(): ExclusiveEngine['failing'] {
    if (this.#hasCommitFailed) return 'commits';
    return this.#hasCheckpointFailed ? 'checkpoints' : undefined;
  }

  async get(storeKeys: readonly StoreKey[]): Promise<unknown[]> {
    return storeKeys.map((storeKey) => this.peek(storeKey));
  }

  peek(storeKey: StoreKey): unknown {
    const { rows } = this.active;
    const index = rows.find(storeKey);
    if (index !== NOT_FOUND) return rows.valueAt(index);
    const older = this.#frozen?.rows;
    const olderIndex = older ? older.find(storeKey) : NOT_FOUND;
    return olderIndex === NOT_FOUND ? this.stateFile.get(storeKey) : older?.valueAt(olderIndex);
  }

  async getPrefixes(storeKeys: readonly StoreKey[], length: number): Promise<(Uint8Array | undefined)[]> {
    return storeKeys.map((storeKey) => {
      const rows = [this.active.rows, this.#frozen?.rows].find((rows) => rows && rows.find(storeKey) !== NOT_FOUND);
      const bytes = rows ? rows.bytesAt(rows.find(storeKey)) : this.stateFile.reader.borrow(storeKey);
      return bytes ? Buffer.from(bytes.subarray(0, length)) : undefined;
    });
  }

  async scan(range: RawRange): Promise<RawRow[]> {
    let merged: Iterable<RowOrTombstone> = this.stateFile.reader.scan(range);
    if (this.#frozen) merged = overlay(this.#frozen.scan(range), merged, range.reverse);
    return pageOf(overlay(this.active.scan(range), merged, range.reverse), range);
  }

  async transact(transaction: Transaction): Promise<void> {
    // Memory stays bounded when checkpoints fall behind or fail: writers wait for one.
    if (this.active.bytes >= 2 * CHECKPOINT_BYTES) await this.#urgentCheckpoint();
    const rows = transaction.decide((storeKey) => this.peek(storeKey));
    if (rows.size === 0) return;
    try {
      await this.journal.append(rows, (bytes) => this.active.add(rows, bytes));
    } catch (err) {
      if (!this.#hasCommitFailed) this.logger.error({ err }, 'a commit failed');
      this.#hasCommitFailed = true;
      throw err;
    }
    this.#hasCommitFailed = false;
    this.#quietTimer.refresh();
    if (this.active.bytes >= CHECKPOINT_BYTES) void this.#checkpoint();
  }

  async purgeJournal(): Promise<void> {
    const waitMs = this.#checkpointedAt + MIN_PURGE_INTERVAL_MS - performance.now();
    if (waitMs > 0 && this.active.bytes > SMALL_JOURNAL_BYTES) {
      this.#purgeDelay ??= sleep(waitMs).then(() => {
        this.#purgeDelay = undefined;
      });
      await this.#purgeDelay;
    }
    await this.#urgentCheckpoint();
  }

  /** Returns every row. Nothing may write to the store while the result is being read. */
  async dump(): Promise<Iterable<RawRow>> {
    await this.#urgentCheckpoint();
    return this.stateFile.reader.all(this.tables);
  }

  async close(): Promise<void> {
    try {
      await this.#urgentCheckpoint();
      await this.stateFile.updateMeta({ isComplete: true });
    } catch (error) {
      // A directory that has been deleted, as at the end of a test, has nothing left to save.
      if (existsSync(this.journal.directory)) throw error;
    } finally {
      clearInterval(this.#timer);
      clearTimeout(this.#quietTimer);
      await Promise.all([this.stateFile.close(), this.journal.close()]);
      await this.unlock();
    }
  }

  #onQuiet(): void {
    if (this.active.bytes < QUIET_CHECKPOINT_BYTES) return;
    // The second checkpoint finds nothing to write, and so releases the buffers.
    this.#urgentCheckpoint()
      .then(() => this.#checkpoint())
      .catch(() => {});
  }

  async #urgentCheckpoint(): Promise<void> {
    this.#checkpointWaiters++;
    await this.#checkpoint().finally(() => this.#checkpointWaiters--);
  }

  /**
   * Resolves once everything committed so far is in the state file. Callers share a checkpoint that has not started.
   */
  #checkpoint(): Promise<void> {
    if (!this.#nextCheckpoint) {
      this.#nextCheckpoint = this.#lastCheckpoint.then(() => {
        this.#nextCheckpoint = undefined;
        return this.#flushMemtables();
      });
      this.#lastCheckpoint = this.#nextCheckpoint.then(
        () => {
          this.#hasCheckpointFailed = false;
        },
        (err) => {
          this.#hasCheckpointFailed = true;
          this.logger.error({ err }, 'a checkpoint failed');
        },
      );
    }
    return this.#nextCheckpoint;
  }

  async #flushMemtables(): Promise<void> {
    if (this.#frozen) await this.#flushMemtable(this.#frozen);
    if (this.active.bytes === 0) {
      // Nothing has been written since the last checkpoint, so release the buffers.
      this.active = new Memtable();
      this.#spare = undefined;
      return;
    }
    this.#checkpointedAt = performance.now();
    const memtable = this.active;
    await this.journal.startSegment((segment) => {
      this.#frozen = memtable;
      this.#segmentAfterFrozen = segment;
      this.active = this.#spare ?? new Memtable();
      this.#spare = undefined;
    });
    await this.#flushMemtable(memtable);
  }

  async #flushMemtable(memtable: Memtable): Promise<void> {
    const segment = this.#segmentAfterFrozen as SegmentName;
    await this.stateFile.write(memtable, () => this.#checkpointWaiters > 0 || this.active.bytes > CHECKPOINT_BYTES / 2);
    await this.stateFile.updateMeta({ journal: segment });
    await this.journal.deleteBefore(segment);
    this.#frozen = undefined;
    this.#spare = new Memtable(memtable);
  }
}

/**
 * What is left of a store must not be replaced by an empty one. A journal shows that there was a store. So do saved
 * secrets beside an empty state file, since they are written only once that file has its first record.
 */
function metaOfNewStore(directory: string, hadFile: boolean): Meta {
  if (segmentNumbersIn(directory).length > 0 || (hadFile && existsSync(join(directory, 'secrets.json'))))
    throw new UnreadableFileError(join(directory, STATE_FILE), 'it is missing or empty');
  return newMeta();
}
