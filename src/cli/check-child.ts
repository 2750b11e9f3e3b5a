import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { messageOf } from '../../protocol/errors.js';
import { catalogueOf } from '../app/catalogue.js';
import { makeCheckDirectory } from '../app/check-copies.js';
import type { Config } from '../app/config.js';
import { features } from '../app/features.js';
import { loadConfig } from '../app/load-config.js';
import { createLogger } from '../lib/logger.js';
import { StartError } from '../lib/start-error.js';
import { isIntact } from '../platform/store/codec.js';
import { WAY_OUT } from '../platform/store/damage.js';
import { hasFormat1 } from '../platform/store/lmdb/format-1.js';
import { writeMigratedCopy } from '../platform/store/lmdb/migrate.js';
import { Snapshot } from '../platform/store/lmdb/snapshot.js';
import { STATE_FILE } from '../platform/store/lmdb/state-file.js';
import type { PostgresEngine } from '../platform/store/postgres/engine.js';
import { Store } from '../platform/store/store.js';
import { checkStore } from './backup/check.js';
import { describeDamage } from './damage/describe.js';
import { repair } from './damage/repair.js';
import { progressPrinter } from './progress.js';

const MAX_SHOWN = 100;

/** Takes a snapshot of a directory. One of an older format is left as it is, and a migrated copy is read in its place. */
async function snapshotOf(config: Config): Promise<Snapshot> {
  const { data, minFreeBytes } = config;
  const { tables, migrator } = catalogueOf(features);
  if (!(await hasFormat1(data))) return Snapshot.take(data, tables);
  const { path: copy, unlock } = await makeCheckDirectory(data);
  process.on('exit', () => {
    void unlock();
    rmSync(copy, { recursive: true, force: true });
  });
  console.error(`The store has format 1, so a migrated copy in ${copy} is checked, and then deleted.`);
  await writeMigratedCopy(data, join(copy, STATE_FILE), { migrator, minFreeBytes, logger: pino({ level: 'silent' }) });
  return Snapshot.take(copy, tables);
}

async function openEngine(config: Config): Promise<PostgresEngine | Snapshot> {
  if (config.postgres !== undefined) {
    return (await import('../platform/store/postgres/engine.js')).PostgresEngine.open(
      config.postgres,
      createLogger(config),
    );
  }
  return snapshotOf(config);
}

async function check(config: Config): Promise<void> {
  const { tables, kinds } = catalogueOf(features);
  const [engine, show] = [await openEngine(config), progressPrinter()];
  const store = new Store(engine);
  let [rows, damaged, count] = [0, 0, 0];
  for await (const row of engine.all(tables)) {
    if (++rows % 100_000 === 0) show(`read ${rows} rows`);
    if (isIntact(row[1])) continue;
    damaged++;
    console.log(describeDamage(kinds, row));
  }
  for await (const problem of checkStore(store, config)) if (++count <= MAX_SHOWN) console.log(problem);
  await store.close();
  count += damaged;
  const problems = `the store has ${count} ${count === 1 ? 'problem' : 'problems'}`;
  if (count > 0) throw new StartError(damaged > 0 ? `${problems}, and is damaged; ${WAY_OUT}` : problems);
  console.log('The store is sound.');
}

try {
  await (process.argv[3] === 'repair' ? repair : check)(loadConfig(JSON.parse(process.argv[2] as string), process.env));
} catch (error) {
  process.send?.(messageOf(error), () => process.exit(1));
}
