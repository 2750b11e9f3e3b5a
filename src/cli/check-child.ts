import { rmSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { pino } from 'pino';
import { messageOf } from '../../protocol/errors.js';
import { catalogueOf } from '../app/catalogue.js';
import type { Config } from '../app/config.js';
import { features } from '../app/features.js';
import { loadConfig } from '../app/load-config.js';
import { createLogger } from '../lib/logger.js';
import { StartError } from '../lib/start-error.js';
import type { Engine } from '../platform/store/engine.js';
import { hasFormat1 } from '../platform/store/lmdb/format-1.js';
import { writeMigratedCopy } from '../platform/store/lmdb/migrate.js';
import { Snapshot } from '../platform/store/lmdb/snapshot.js';
import { STATE_FILE } from '../platform/store/lmdb/state-file.js';
import { Store } from '../platform/store/store.js';
import { checkStore } from './backup/check.js';
import { progressPrinter } from './progress.js';

const MAX_SHOWN = 100;

/** Takes a snapshot of a directory. One of an older format is left as it is, and a migrated copy is read in its place. */
async function snapshotOf(config: Config): Promise<Snapshot> {
  const { data, minFreeBytes } = config;
  const { tables, migrator } = catalogueOf(features);
  if (!(await hasFormat1(data))) return Snapshot.take(data, tables);
  const copy = await mkdtemp(join(data, 'checking-'));
  process.on('exit', () => rmSync(copy, { recursive: true, force: true }));
  console.error(`The store has format 1, so a migrated copy in ${copy} is checked, and then deleted.`);
  await writeMigratedCopy(data, join(copy, STATE_FILE), { migrator, minFreeBytes, logger: pino({ level: 'silent' }) });
  return Snapshot.take(copy, tables);
}

async function openEngine(config: Config): Promise<Engine> {
  if (config.postgres !== undefined) {
    return (await import('../platform/store/postgres/engine.js')).PostgresEngine.open(
      config.postgres,
      createLogger(config),
    );
  }
  const [snapshot, show] = [await snapshotOf(config), progressPrinter()];
  let rows = 0;
  for (const [storeKey, value] of snapshot.all()) {
    storeKey.decode(value);
    if (++rows % 100_000 === 0) show(`read ${rows} rows`);
  }
  return snapshot;
}

async function run(config: Config): Promise<void> {
  const store = new Store(await openEngine(config));
  let count = 0;
  for await (const problem of checkStore(store, config)) if (++count <= MAX_SHOWN) console.log(problem);
  await store.close();
  if (count > 0) throw new StartError(`the store has ${count} ${count === 1 ? 'problem' : 'problems'}`);
  console.log('The store is sound.');
}

try {
  await run(loadConfig(JSON.parse(process.argv[2] as string), process.env));
} catch (error) {
  process.send?.(messageOf(error), () => process.exit(1));
}
