import type { Logger } from 'pino';
import { FORMAT_VERSION, type RawRow } from './engine.js';
import type { TableRegistry } from './table-registry.js';

/** A row as a store of any format holds it: the text of its key, and its encoded value. */
export type StoredRow = [text: string, bytes: Uint8Array];

/** A numbered step between two storage formats. Never change one that has been released. */
export interface MigrationStep {
  /** The format that the step leads to, from the one before. */
  readonly to: number;
  convert(row: StoredRow, tables: TableRegistry): StoredRow;
}

const PROGRESS_INTERVAL_MS = 2000;

/** Brings rows of an older storage format up to this release's. Both engines and restores use it. */
export class Migrator {
  constructor(
    readonly tables: TableRegistry,
    private readonly steps: readonly MigrationStep[],
  ) {}

  /** Passes a row of the format `from` through every later step. */
  convert(from: number, row: StoredRow): RawRow {
    let converted = row;
    for (const step of this.steps) if (step.to > from) converted = step.convert(converted, this.tables);
    return [this.tables.parseKey(converted[0]), converted[1]];
  }

  *convertAll(from: number, rows: Iterable<StoredRow>): Generator<RawRow> {
    for (const row of rows) yield this.convert(from, row);
  }
}

/** Logs how far the migration of a store has come. It warns, so that a slow start is explained at most log levels. */
export class MigrationProgress {
  #loggedAt = performance.now();

  /** `total` is how many rows the store has, and `done` how many of them an earlier start has converted. */
  constructor(
    private readonly logger: Logger,
    from: number,
    private readonly total: number,
    public done: number,
  ) {
    const verb = done > 0 ? 'resuming the migration of' : 'migrating';
    logger.warn({ rows: total, done }, `${verb} the store from format ${from} to ${FORMAT_VERSION}`);
  }

  advance(rows: number): void {
    this.done += rows;
    if (performance.now() - this.#loggedAt < PROGRESS_INTERVAL_MS) return;
    this.#loggedAt = performance.now();
    const percent = Math.min(99, Math.floor((100 * this.done) / this.total));
    this.logger.warn({ rows: this.total, done: this.done }, `the migration of the store is at ${percent}%`);
  }

  finish(): void {
    this.logger.warn({ rows: this.done }, `the store now has format ${FORMAT_VERSION}`);
  }
}
