import { setTimeout as sleep } from 'node:timers/promises';
import type { RawRow } from '../engine.js';
import type { StoreKey } from '../keys.js';
import { RowMap } from '../row-map.js';
import { committed, type Environment, openEnvironment } from './environment.js';
import { checkLmdbFile } from './file-check.js';
import { Memtable } from './memtable.js';
import { decodeMeta, encodeMeta, META_KEY, type Meta } from './meta.js';
import { ReadCache } from './read-cache.js';
import { StateReader } from './state-reader.js';
import { StateWriter } from './state-writer.js';

export const STATE_FILE = 'state.mdb';

/** A checkpoint that is not urgent pauses for this many times as long as it works, to leave time for chat traffic. */
const PAUSE_RATIO = 2;
/** The longest pause between slices. It is short because a checkpoint that becomes urgent still finishes its pause. */
const MAX_PAUSE_MS = 100;

/** The LMDB file that holds every row as of the last checkpoint. */
export class StateFile {
  readonly reader: StateReader;
  readonly #writer: StateWriter;
  readonly #cache: ReadCache;

  private constructor(
    private readonly db: Environment,
    public meta: Meta,
  ) {
    this.reader = new StateReader(db);
    this.#writer = new StateWriter(db, this.reader);
    this.#cache = new ReadCache(this.reader);
  }

  /** Opens a state file. If it is new, `initialMeta` gives its first record, or throws to refuse it. */
  static async open(path: string, initialMeta: () => Meta): Promise<StateFile> {
    checkLmdbFile(path);
    const db = openEnvironment(path);
    try {
      const stored = db.getBinary(META_KEY);
      const file = new StateFile(db, stored ? decodeMeta(stored, path) : initialMeta());
      if (!stored) await file.updateMeta({});
      return file;
    } catch (error) {
      await db.close();
      throw error;
    }
  }

  /**
   * Reads a key's value. Callers must ask only for keys that no memtable holds, which keeps the cache valid until
   * `write` has ended.
   */
  get(storeKey: StoreKey): unknown {
    return this.#cache.get(storeKey);
  }

  /**
   * Writes a memtable's rows to the file. A crash part of the way through is harmless as long as the journal still has
   * them, because replaying it writes the same values again.
   */
  async write(memtable: Memtable, isUrgent: () => boolean = () => true): Promise<void> {
    // Clear stale readers. One left by a killed backup would stop LMDB from reusing any freed page.
    this.db.readerCheck();
    let startedAt = performance.now();
    for await (const _ of this.#writer.write(memtable.rows, memtable.partitions())) {
      if (!isUrgent()) await sleep(Math.min(PAUSE_RATIO * (performance.now() - startedAt), MAX_PAUSE_MS));
      startedAt = performance.now();
    }
    this.#cache.clear();
  }

  /** Writes rows that are in no journal, to fill a file that no broker has run on yet. They may come in any order. */
  load(rows: Iterable<RawRow>): Promise<void> {
    const [map, memtable] = [new RowMap(), new Memtable()];
    for (const [storeKey, bytes] of rows) map.setBytes(storeKey, bytes);
    memtable.add(map);
    return this.write(memtable);
  }

  async updateMeta(changes: Partial<Meta>): Promise<void> {
    const meta = { ...this.meta, ...changes };
    await committed(this.db.put(META_KEY, encodeMeta(meta)));
    this.meta = meta;
  }

  close(): Promise<void> {
    return this.db.close();
  }
}
