// Opens a store for writing. An interrupted restore or repair is finished first, and a store of an older format is migrated.

import type { Logger } from 'pino';
import { LmdbEngine } from '../platform/store/lmdb/engine.js';
import { lockDirectory } from '../platform/store/lmdb/lock.js';
import { migrateDirectory } from '../platform/store/lmdb/migrate.js';
import type { Migrator } from '../platform/store/migration.js';
import type { OpenOptions } from '../platform/store/postgres/database.js';
import { deleteAbandonedCheckCopies } from './check-copies.js';
import type { Config } from './config.js';
import { checkNoPartialRestore, finishSwap } from './store-swap.js';

export async function openDirectory(
  { data, minFreeBytes }: Pick<Config, 'data' | 'minFreeBytes'>,
  migrator: Migrator,
  logger: Logger,
): Promise<LmdbEngine> {
  const unlock = await lockDirectory(data);
  try {
    if (await finishSwap(data)) logger.warn('finished a restore or a repair that was interrupted');
    checkNoPartialRestore(data);
    await deleteAbandonedCheckCopies(data);
    await migrateDirectory(data, { migrator, minFreeBytes, logger });
  } finally {
    await unlock();
  }
  return LmdbEngine.open(data, migrator.tables, logger);
}

/** The options with which opening a database migrates it. */
export function migratingOptions(
  { leaseMs }: Pick<Config, 'leaseMs'>,
  migrator: Migrator,
  logger: Logger,
): OpenOptions {
  return {
    async migrate(database) {
      const { migrateDatabase } = await import('../platform/store/postgres/migrate.js');
      await migrateDatabase(database, { migrator, leaseMs, logger });
    },
  };
}
