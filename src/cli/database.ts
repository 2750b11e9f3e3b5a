import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { catalogueOf } from '../app/catalogue.js';
import type { Config } from '../app/config.js';
import { features } from '../app/features.js';
import { type Flags, loadConfig } from '../app/load-config.js';
import { openDirectory } from '../app/open-engine.js';
import { createLogger } from '../lib/logger.js';
import { StartError, withStartError } from '../lib/start-error.js';
import { Format1Snapshot, hasFormat1 } from '../platform/store/lmdb/format-1.js';
import { lockDirectory } from '../platform/store/lmdb/lock.js';
import { Database, type OpenOptions } from '../platform/store/postgres/database.js';
import { startNewEpoch, type TransferSource, transfer } from '../platform/store/postgres/transfer.js';
import { progressPrinter } from './progress.js';

const logger = createLogger({ logLevel: 'warn', logFormat: 'auto' });
const { migrator } = catalogueOf(features);

async function withDatabase(
  config: Config,
  options: OpenOptions,
  work: (database: Database) => Promise<void>,
): Promise<void> {
  const { postgres } = config;
  if (postgres === undefined)
    throw new StartError('postgres is not set: give HOLDLINE_POSTGRES, or a --config with it');
  const database = await withStartError('cannot use PostgreSQL', () => Database.open(postgres, logger, options));
  await withStartError('it failed, and changed nothing', () => work(database)).finally(() => database.pool.end());
}

/** Opens the store to be copied. One of an older format is converted as it is read, and stays as it is. */
async function openSource(config: Config): Promise<TransferSource & { close(): Promise<void> }> {
  if (!(await hasFormat1(config.data))) return openDirectory(config, migrator, logger);
  const unlock = await lockDirectory(config.data);
  const snapshot = await Format1Snapshot.take(config.data);
  return {
    epoch: snapshot.epoch,
    dump: async () => migrator.convertAll(snapshot.format, snapshot.storedRows()),
    close: () => snapshot.close().finally(unlock),
  };
}

function refuseOlderDatabase(): never {
  throw new StartError('the database has the tables of an older release: migrate into an empty one');
}

export async function migrate(flags: Flags): Promise<void> {
  const config = loadConfig(flags, process.env);
  const data = resolve(config.data);
  if (!existsSync(join(data, 'state.mdb'))) throw new StartError(`${data} holds no store: give the --data of a broker`);
  await withDatabase(config, { migrate: refuseOlderDatabase }, async (database) => {
    const source = await openSource({ ...config, data });
    const show = progressPrinter();
    const progress = (phase: string, rows: number): void => show(`${phase} ${rows} rows`);
    const rows = await transfer(source, database, progress).finally(() => source.close());
    console.log(
      `Copied and verified ${rows} rows. Give every node this broker's secrets; see ${join(data, 'secrets.json')}.`,
    );
  });
}

export const newEpoch = (flags: Flags): Promise<void> => renewEpoch(loadConfig(flags, process.env));

export async function renewEpoch(config: Config): Promise<void> {
  await withDatabase(config, { keepsFormat: true }, async (database) => {
    console.log(
      `The epoch is now ${await startNewEpoch(database, config.leaseMs)}. Start the nodes, and devices will sync again.`,
    );
  });
}
