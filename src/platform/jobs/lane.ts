import { setTimeout as sleep } from 'node:timers/promises';
import { HoldlineError } from '../../../protocol/errors.js';
import type { QueueLoad } from '../../../protocol/generated/types.js';
import { MAX_TIMER_MS, PAGE_BYTES } from '../../../protocol/limits.js';
import type { WriteTx } from '../store/batch.js';
import type { StoreKeys } from '../store/keys.js';
import { compound, parseSortableNumber, partsOf, sortableNumber } from '../store/keys.js';
import { type Row, skipDamage } from '../store/store.js';
import type { JobDeps } from './queue.js';
import { type Job, type JobRow, jobRows, type Worker } from './queue.js';

const RETRY_MS = 500;
const MAX_RETRY_MS = 300_000;
const MAX_COUNTED = 1000;

type Apply = (tx: WriteTx, values: unknown[]) => unknown;

export const jobKey = (dueAt: number, id: string): string => compound(sortableNumber(Math.ceil(dueAt)), id);
const dueAtOf = (key: string): number => parseSortableNumber(partsOf(key)[0] as string);

/** Runs the jobs of one lane of a queue as they fall due, a few at a time. Only the running jobs are held in memory. */
export class Lane {
  readonly #running = new Map<string, Promise<void>>();
  /**
   * The key up to which every job has been started. A scan from the beginning would have to skip all the deleted rows.
   */
  #position = '';
  /** The lowest key after which a job may have been added since the last scan began. */
  #addedAfter: string | undefined;
  /** The keys of the jobs that have ended during the current scan, which may still return them. Unset between scans. */
  #endedDuringScan: Set<string> | undefined;
  #needsScan = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly platform: JobDeps,
    private readonly owner: string,
    private readonly concurrency: number,
    private readonly worker: Worker<unknown>,
    private readonly signal: AbortSignal,
  ) {}

  put(tx: WriteTx, dueAt: number, stored: JobRow): void {
    tx.put(jobRows.at(this.owner, jobKey(dueAt, this.platform.node.nextId())), stored);
    tx.afterCommit(() => this.wake(dueAt));
  }

  /** Schedules a scan, because there may be a new job that is due at `dueAt` or later. */
  wake(dueAt: number): void {
    const before = sortableNumber(Math.ceil(dueAt));
    if (this.#addedAfter === undefined || before < this.#addedAfter) this.#addedAfter = before;
    this.#scheduleScan();
  }

  /**
   * Counts the due and the running jobs. A lane that is not blocked starts its jobs as they fall due, so only a blocked
   * lane has to read the store.
   */
  async load(): Promise<QueueLoad> {
    const load = { queue: partsOf(this.owner)[1] as string, due: 0, running: this.#running.size };
    if (!this.#isBlocked) return load;
    const range = { after: this.#resumeAfter, before: sortableNumber(Date.now() + 1) };
    const rows = await this.platform.store.scan(jobRows, this.owner, {
      ...range,
      limit: MAX_COUNTED,
      maxBytes: PAGE_BYTES,
      onDamage: skipDamage,
    });
    return { ...load, due: rows.filter(({ key }) => !this.#running.has(key)).length };
  }

  /** Cancels the timer and waits for the running jobs. The caller must have aborted `signal`, or more would start. */
  async stop(): Promise<void> {
    clearTimeout(this.#timer);
    await Promise.all(this.#running.values());
  }

  #scheduleScan(): void {
    this.#needsScan = true;
    if (this.#endedDuringScan) return;
    const ended = new Set<string>();
    this.#endedDuringScan = ended;
    // The delay lets the jobs of one commit share a scan. If the scan fails, the next sweep starts another.
    setImmediate(() =>
      this.#scan(ended)
        .catch((err) => this.platform.logger.debug({ err }, 'could not read the jobs'))
        .finally(() => {
          this.#endedDuringScan = undefined;
          if (this.#needsScan) this.#scheduleScan();
        }),
    );
  }

  async #scan(ended: Set<string>): Promise<void> {
    this.#needsScan = false;
    if (this.#isBlocked) return;
    this.#position = this.#resumeAfter;
    this.#addedAfter = undefined;
    const limit = this.concurrency + 1;
    const rows = await this.platform.store.scan(jobRows, this.owner, {
      after: this.#position,
      limit,
      onDamage: skipDamage,
    });
    clearTimeout(this.#timer);
    for (const row of rows) {
      if (this.#isBlocked) return;
      const waitMs = dueAtOf(row.key) - Date.now();
      if (waitMs > 0) {
        this.#timer = setTimeout(() => this.#scheduleScan(), Math.min(waitMs, MAX_TIMER_MS)).unref();
        return;
      }
      this.#position = row.key;
      if (!this.#running.has(row.key) && !ended.has(row.key)) this.#running.set(row.key, this.#run(row));
    }
    this.#needsScan ||= rows.length === limit;
  }

  get #resumeAfter(): string {
    return this.#addedAfter !== undefined && this.#addedAfter < this.#position ? this.#addedAfter : this.#position;
  }

  /**
   * Whether no further job may start. A node without its lease starts none, since another node may have taken them
   * over.
   */
  get #isBlocked(): boolean {
    return this.signal.aborted || this.#running.size >= this.concurrency || !this.platform.node.holdsLease;
  }

  async #run({ key, value: { payload, failures = 0 } }: Row<JobRow>): Promise<void> {
    const { signal } = this;
    let isFinished = false;
    const finish: Job<unknown>['finish'] = async (reads, apply) => {
      await this.#finish(key, reads, apply as Apply);
      isFinished = true;
    };
    try {
      await this.worker({ payload, signal, finish });
      if (!isFinished) await finish([], () => {});
    } catch (err) {
      if (!signal.aborted) {
        this.platform.logger.warn({ err, queue: partsOf(this.owner)[1] }, 'a job failed, and will be tried again');
        const dueAt = Date.now() + Math.min(MAX_RETRY_MS, RETRY_MS * 2 ** failures);
        await finish([], (tx) => this.put(tx, dueAt, { payload, failures: failures + 1 })).catch(() => {});
      }
    }
    this.#running.delete(key);
    this.#endedDuringScan?.add(key);
    this.#scheduleScan();
  }

  /**
   * Deletes a job and runs `apply` in one transaction. It retries while the store is unavailable, so that the job's
   * work is not repeated.
   */
  async #finish(key: string, reads: StoreKeys, apply: Apply): Promise<void> {
    const storeKey = jobRows.at(this.owner, key);
    for (;;) {
      try {
        await this.platform.store.transact([storeKey, ...reads], (tx, [stored, ...values]) => {
          if (!stored) return undefined;
          tx.delete(storeKey);
          // The result is passed on so that the store can refuse an async callback.
          return apply(tx, values);
        });
        return;
      } catch (error) {
        if (!(error instanceof HoldlineError && error.code === 'unavailable')) throw error;
        await sleep(RETRY_MS, undefined, { signal: this.signal });
      }
    }
  }
}
