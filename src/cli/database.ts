import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { catalogueOf } from '../app/catalogue.js';
import type { Config } from '../app/config.js';
import { features } from '../app/features.js';
import { type Flags, loadConfig } from '../app/load-config.js';
import { migratingOptions, openDirectory } from '../app/open-engine.js';
import { createLogger } from '../lib/logger.js';
import { StartError, withStartError } from '../lib/start-error.js';
import { Database } from '../platform/store/postgres/database.js';
import { startNewEpoch, transfer } from '../platform/store/postgres/transfer.js';
import { progressPrinter } from './progress.js';

const logger = createLogger({ logLevel: 'warn', logFormat: 'auto' });
const { migrator } = catalogueOf(features);

async function withDatabase(config: Config, work: (database: Database) => Promise<void>): Promise<void> {
  const { postgres } = config;
  if (postgres === undefined)
    throw new StartError('postgres is not set: give HOLDLINE_POSTGRES, or a --config with it');
  const database = await withStartError('cannot use PostgreSQL', () =>
    Database.open(postgres, logger, migratingOptions(config, migrator, logger)),
  );
  await withStartError('it failed, and changed nothing', () => work(database)).finally(() => database.pool.end());
}

export async function migrate(flags: Flags): Promise<void> {
  const config = loadConfig(flags, process.env);
  const data = resolve(config.data);
  if (!existsSync(join(data, 'state.mdb'))) throw new StartError(`${data} holds no store: give the --data of a broker`);
  await withDatabase(config, async (database) => {
    const engine = await openDirectory({ ...config, data }, migrator, logger);
    const show = progressPrinter();
    const progress = (phase: string, rows: number): void => show(`${phase} ${rows} rows`);
    const rows = await transfer(engine, database, progress).finally(() => engine.close());
    console.log(
      `Copied and verified ${rows} rows. Give every node this broker's secrets; see ${join(data, 'secrets.json')}.`,
    );
  });
}

export async function newEpoch(flags: Flags): Promise<void> {
  const config = loadConfig(flags, process.env);
  await withDatabase(config, async (database) => {
    console.log(
      `The epoch is now ${await startNewEpoch(database, config.leaseMs)}. Start the nodes, and devices will sync again.`,
    );
  });
}
