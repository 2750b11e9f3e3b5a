import { type Database, MemoryDatabase, type Range, type Row } from './database.js';
import { ALL_KEYS } from './records.js';

/**
 * Wraps a database so that it can be erased while it is in use. From the call of `erase()` on it is empty and drops
 * every write, so work that is still running cannot store anything again.
 */
export class ErasableDatabase implements Database {
  readonly storesBlobs: boolean | undefined;
  readonly #running = new Set<Promise<unknown>>();
  #erasing: Promise<void> | undefined;
  #closing: Promise<void> | undefined;

  constructor(private database: Database) {
    this.storesBlobs = database.storesBlobs;
  }

  get isErased(): boolean {
    return this.#erasing !== undefined;
  }

  get isClosed(): boolean {
    return this.#closing !== undefined || this.isErased;
  }

  get(keys: string[]): Promise<unknown[]> {
    return this.#track(this.database.get(keys));
  }

  scan(range: Range): Promise<Row[]> {
    return this.#track(this.database.scan(range));
  }

  async write(rows: Row[]): Promise<void> {
    if (!this.isErased) await this.#track(this.database.write(rows));
  }

  close(): Promise<void> {
    // A failure of the erasure is reported to the caller of `erase()`.
    this.#closing ??= this.#erasing?.catch(() => {}) ?? this.database.close();
    return this.#closing;
  }

  /**
   * Deletes every row and closes the database. Only the tab that began the erasure sets `shouldDestroy`, since a later
   * deletion could hit the database of the user's next sign-in. If the database has been closed, its rows stay.
   */
  erase(shouldDestroy: boolean): Promise<void> {
    const { database } = this;
    this.database = new MemoryDatabase();
    this.#erasing ??=
      this.#closing ??
      Promise.allSettled(this.#running).then(async () => {
        try {
          await database.write((await database.scan(ALL_KEYS)).map(([key]) => [key, undefined]));
        } finally {
          await database.close();
          if (shouldDestroy) await database.destroy?.();
        }
      });
    return this.#erasing;
  }

  async #track<Result>(work: Promise<Result>): Promise<Result> {
    this.#running.add(work);
    try {
      return await work;
    } finally {
      this.#running.delete(work);
    }
  }
}
