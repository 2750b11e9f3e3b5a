// Opens a store for writing. A store of an older format is migrated first.

import type { Logger } from 'pino';
import { LmdbEngine } from '../platform/store/lmdb/engine.js';
import { migrateDirectory } from '../platform/store/lmdb/migrate.js';
import type { Migrator } from '../platform/store/migration.js';
import type { OpenOptions } from '../platform/store/postgres/database.js';
import type { Config } from './config.js';

export async function openDirectory(
  { data, minFreeBytes }: Pick<Config, 'data' | 'minFreeBytes'>,
  migrator: Migrator,
  logger: Logger,
): Promise<LmdbEngine> {
  await migrateDirectory(data, { migrator, minFreeBytes, logger });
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
