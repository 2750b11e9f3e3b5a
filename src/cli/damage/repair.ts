import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { catalogueOf } from '../../app/catalogue.js';
import type { Config } from '../../app/config.js';
import { features } from '../../app/features.js';
import { checkNoPartialRestore, finishSwap, REPAIR, swapInStagedStore } from '../../app/store-swap.js';
import { LIST_INDEX_TABLES } from '../../core/conversations/list-index/tables.js';
import { bookmarks } from '../../core/delivery/direct-backlog.js';
import { chunksOf } from '../../lib/chunks.js';
import { createLogger } from '../../lib/logger.js';
import { StartError } from '../../lib/start-error.js';
import { isIntact } from '../../platform/store/codec.js';
import { inChunks, type RawRow } from '../../platform/store/engine.js';
import type { StoreKey, Table } from '../../platform/store/keys.js';
import { LmdbEngine } from '../../platform/store/lmdb/engine.js';
import { hasFormat1 } from '../../platform/store/lmdb/format-1.js';
import { segmentNumbersIn } from '../../platform/store/lmdb/journal-reader.js';
import { newSegmentName } from '../../platform/store/lmdb/journal-segment.js';
import { lockDirectory } from '../../platform/store/lmdb/lock.js';
import { newMeta } from '../../platform/store/lmdb/meta.js';
import { Snapshot } from '../../platform/store/lmdb/snapshot.js';
import { STATE_FILE, StateFile } from '../../platform/store/lmdb/state-file.js';
import { Store } from '../../platform/store/store.js';
import { describeDamage } from './describe.js';
import { LogMender } from './mend-logs.js';

/** The list index may describe what was lost, so it is dropped. The broker builds it again. */
const DERIVED_TABLES: Table<unknown>[] = [bookmarks, ...LIST_INDEX_TABLES];

/** One run of `holdline repair`. It prints each loss as it finds it. */
class Repair {
  losses = 0;
  readonly #catalogue = catalogueOf(features);
  readonly #mender = new LogMender(this.#catalogue.kinds);

  constructor(private readonly config: Config) {}

  /** Builds a new store beside the old one, and swaps it in if anything was lost. */
  async ofDirectory(data: string): Promise<void> {
    const staging = join(data, REPAIR.staging);
    const unlock = await lockDirectory(data);
    try {
      await finishSwap(data);
      checkNoPartialRestore(data);
      if (await hasFormat1(data))
        throw new StartError(
          `${data} has storage format 1, which has no checksums to repair it by: start the broker to migrate it, or restore a backup`,
        );
      await this.#copyIntactRows(data, staging);
      await this.#mendLogs(
        new Store(await LmdbEngine.open(staging, this.#catalogue.tables, createLogger(this.config))),
      );
      if (this.losses === 0) return;
      const aside = await swapInStagedStore(data, REPAIR);
      console.log(`The store has a new epoch. The old files are in ${aside}: delete that when you no longer need it.`);
    } finally {
      await rm(staging, { recursive: true, force: true });
      await unlock();
    }
  }

  async ofDatabase(url: string): Promise<void> {
    const [{ PostgresEngine }, { renewEpoch }] = await Promise.all([
      import('../../platform/store/postgres/engine.js'),
      import('../database.js'),
    ]);
    const engine = await PostgresEngine.open(url, createLogger(this.config));
    const store = new Store(engine);
    const dropped: StoreKey[] = [];
    for await (const row of engine.all(this.#catalogue.tables)) if (!this.#keeps(row)) dropped.push(row[0]);
    // The new epoch comes first, because it refuses while a node is running.
    await renewEpoch(this.config);
    for (const chunk of chunksOf(dropped)) {
      await store.write((tx) => {
        for (const storeKey of chunk) tx.delete(storeKey);
      });
    }
    await this.#mendLogs(store);
  }

  async #copyIntactRows(data: string, staging: string): Promise<void> {
    const snapshot = await Snapshot.take(data, this.#catalogue.tables, ({ problem }, commits) =>
      this.#report(`${problem}: ${commits} of the journal's commits are saved, and any others are lost`),
    );
    // The new journal is numbered past the old one, so that no leftover segment can be taken for a part of it.
    const journal = newSegmentName(Math.max(0, ...segmentNumbersIn(data)) + 1);
    await mkdir(staging, { mode: 0o700 });
    const target = await StateFile.open(join(staging, STATE_FILE), () => ({ ...newMeta(), journal }));
    try {
      for (const rows of inChunks(snapshot.all())) await target.load(rows.filter((row) => this.#keeps(row)));
    } finally {
      await Promise.all([snapshot.close(), target.close()]);
    }
  }

  #keeps(row: RawRow): boolean {
    this.#mender.note(row);
    if (isIntact(row[1])) return !DERIVED_TABLES.includes(row[0].table);
    this.#report(describeDamage(this.#catalogue.kinds, row));
    return false;
  }

  async #mendLogs(store: Store): Promise<void> {
    try {
      for await (const change of this.#mender.mend(store)) this.#report(change);
    } finally {
      await store.close();
    }
  }

  #report(loss: string): void {
    this.losses++;
    console.log(loss);
  }
}

export async function repair(config: Config): Promise<void> {
  const run = new Repair(config);
  await (config.postgres === undefined ? run.ofDirectory(config.data) : run.ofDatabase(config.postgres));
  console.log(
    run.losses === 0
      ? 'Nothing is damaged.'
      : 'The store is repaired. Repeat any ban, block, recall or erasure that was lost, and run holdline check.',
  );
}
