import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { Batch, type Change, Outcome } from './batch.js';
import { type Committer, commitError } from './committer.js';
import type { DamageRecord } from './damage.js';
import type { ExclusiveEngine, Reader } from './engine.js';
import { NOT_FOUND, RowMap } from './row-map.js';

/** Bounds how long one batch holds the event loop. */
const MAX_BATCH = 2000;
/**
 * How long each change in a batch delays the start of the next commit. A commit costs as much CPU as a dozen messages,
 * however few it holds. With this delay, batches grow above 4,000 changes a second, and a lone writer never waits.
 */
const SPACING_MS_PER_CHANGE = 0.25;
const MAX_SPACING_MS = 10;
const SPARE_MAPS = 2;

/** Commits to an engine that has no other writer. It gathers changes into batches, and commits one batch at a time. */
export class GroupCommitter implements Committer {
  /** The uncommitted batches, oldest first. The first may be committing. */
  readonly #batches: Batch[] = [];
  /** The newest batch, while it still accepts changes. */
  #open: Batch | undefined;
  readonly #spares: RowMap[] = [];
  readonly #peek: Reader;
  #running: Promise<void> | undefined;
  #notBefore = 0;

  constructor(
    private readonly engine: ExclusiveEngine,
    private readonly onCommitUnknown: () => void,
    private readonly damage: DamageRecord,
  ) {
    // A batch reads its own writes first. This reader adds the uncommitted writes of the batch before it.
    this.#peek = (storeKey) => {
      const earlier = this.#batches.length > 1 ? this.#batches[0]?.writes : undefined;
      const index = earlier ? earlier.find(storeKey) : NOT_FOUND;
      return index === NOT_FOUND ? engine.peek(storeKey) : earlier?.valueAt(index);
    };
  }

  get uncommitted(): number {
    return this.#batches.reduce((sum, { size }) => sum + size, 0);
  }

  get applying(): Batch | undefined {
    return this.#batches.find(({ isApplying }) => isApplying);
  }

  async idle(): Promise<void> {
    await this.#running;
  }

  add(change: Change): Promise<unknown> {
    // A transaction started inside another's callback is deferred, so that the two do not share staged rows.
    if (this.#open?.isApplying) return Promise.resolve().then(() => this.add(change));
    if (!this.#open || this.#open.size === MAX_BATCH) {
      // Changes can run at once only if all earlier ones have run. After a full batch, they wait for their own commit.
      const canPeek = !this.#open && this.#batches.every(({ isDecided }) => isDecided);
      this.#open = new Batch(this.#spares.pop() ?? new RowMap(), canPeek ? this.#peek : undefined, this.damage);
      this.#batches.push(this.#open);
    }
    const outcome = new Outcome();
    this.#open.add(change, outcome);
    this.#running ??= this.#commitAll();
    return outcome.promise;
  }

  async #commitAll(): Promise<void> {
    for (let batch = this.#batches[0]; batch; batch = this.#batches[0]) {
      const pauseMs = this.#notBefore - performance.now();
      // Even without a pause, every socket that is readable in this turn joins the batch.
      await (pauseMs >= 1 ? sleep(pauseMs) : nextTurn());
      if (this.#open === batch) this.#open = undefined;
      this.#notBefore = performance.now() + Math.min(batch.size * SPACING_MS_PER_CHANGE, MAX_SPACING_MS);
      try {
        await this.engine.transact(batch);
      } catch (cause) {
        this.#fail(cause);
        continue;
      }
      this.#batches.shift();
      if (this.#spares.length < SPARE_MAPS) this.#spares.push(batch.writes.clear());
      try {
        batch.committed();
      } catch (cause) {
        this.#failAsUnknown([batch], cause);
      }
    }
    this.#running = undefined;
  }

  /**
   * Fails the committing batch. The next fails too if its changes have run, since they may have read the lost writes.
   */
  #fail(cause: unknown): void {
    const lost = this.#batches.splice(0, this.#batches[1]?.isDecided ? 2 : 1);
    if (this.#batches.length === 0) this.#open = undefined;
    this.#failAsUnknown(lost, cause);
  }

  #failAsUnknown(batches: Batch[], cause: unknown): void {
    this.onCommitUnknown();
    const error = commitError(cause);
    for (const batch of batches) batch.failed(error);
  }
}
