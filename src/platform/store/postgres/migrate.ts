import type pg from 'pg';
import type { Logger } from 'pino';
import { StartError } from '../../../lib/start-error.js';
import { COPY_CHUNK_BYTES, COPY_CHUNK_ROWS, FORMAT_VERSION } from '../engine.js';
import { LEVEL_SEPARATOR } from '../keys.js';
import { MigrationProgress, type Migrator } from '../migration.js';
import type { Database } from './database.js';
import { insertRows } from './queries.js';
import { hasRunningNode } from './running-nodes.js';
import { endRowMigration, lockSchema, MIGRATIONS, migrateSchema, readMeta } from './schema.js';

const UNDEFINED_TABLE = '42P01';
const DISK_FULL = '53100';

export interface MigrationOptions {
  migrator: Migrator;
  leaseMs: number;
  logger: Logger;
}

/**
 * Migrates a database of an older format. Each transaction converts a chunk of rows and records how far that is, so a
 * node that is killed loses one chunk's work, and nodes that start together take turns.
 */
export async function migrateDatabase(database: Database, options: MigrationOptions): Promise<void> {
  const { pool } = database;
  const { migrator, leaseMs, logger } = options;
  const isOlder = async (): Promise<boolean> => (await readMeta(pool))?.format !== FORMAT_VERSION;
  // A lease that is renewed after another node has begun the migration is one of this release.
  if ((await isOlder()) && (await unlessGone(hasRunningNode(pool, leaseMs))) && (await isOlder())) {
    throw new StartError(
      `the database must be migrated to storage format ${FORMAT_VERSION}, and a node of an older release is running on it: stop them all first`,
    );
  }
  await database.inTransaction((client) => migrateSchema(client, MIGRATIONS));
  const { migration } = (await readMeta(pool)) ?? {};
  const size = await unlessGone(
    pool.query(`SELECT greatest(reltuples, pg_stat_get_live_tuples(oid)) AS rows,
                       pg_size_pretty(pg_total_relation_size(oid)) AS space
                FROM pg_class WHERE oid = 'holdline_old_rows'::regclass`),
  );
  if (!migration || !size) return;
  const { rows, space } = size.rows[0];
  // PostgreSQL does not tell a client how much of its disk is free.
  const spaceNeeded = `the migration needs up to ${space} of free space on PostgreSQL's disk`;
  const progress = new MigrationProgress(logger, migration.from, Math.max(1, rows), migration.done);
  logger.warn(spaceNeeded);
  try {
    // The count comes from the database, since other nodes may convert some of the chunks.
    for (;;) {
      const done = await database.inTransaction((client) => convertChunk(client, migrator));
      if (done === undefined) break;
      progress.advance(done - progress.done);
    }
  } catch (error) {
    if ((error as { code?: string }).code !== DISK_FULL) throw error;
    throw new StartError(`${spaceNeeded}, which is full; nothing is lost, so free some space and start again`);
  }
  progress.finish();
}

/** Converts the next rows, and returns how many are done in all. If there are none left, it ends the migration. */
async function convertChunk(client: pg.PoolClient, migrator: Migrator): Promise<number | undefined> {
  await lockSchema(client);
  const { migration } = (await readMeta(client)) ?? {};
  if (!migration) return undefined;
  const { from, done, after = ['', '', ''] } = migration;
  const { rows } = await client.query<[string, string, string, Buffer]>({
    rowMode: 'array',
    text: `SELECT kind, owner, key, value FROM (
             SELECT *, sum(length(value)) OVER (ORDER BY kind, owner, key ROWS UNBOUNDED PRECEDING) - length(value) AS so_far
             FROM holdline_old_rows WHERE (kind, owner, key) > ($1, $2, $3)
             ORDER BY kind, owner, key LIMIT ${COPY_CHUNK_ROWS}) chunk
           WHERE so_far < ${COPY_CHUNK_BYTES} ORDER BY kind, owner, key`,
    values: after,
  });
  if (rows.length === 0) {
    await endRowMigration(client);
    return undefined;
  }
  await insertRows(
    client,
    rows.map(([kind, owner, key, value]) => migrator.convert(from, [[kind, owner, key].join(LEVEL_SEPARATOR), value])),
  );
  const next = { from, done: done + rows.length, after: rows.at(-1)?.slice(0, 3) };
  await client.query('UPDATE holdline_meta SET migration = $1', [next]);
  return next.done;
}

/** Gives `undefined` if the query's table no longer exists, because another node has got further. */
function unlessGone<Result>(query: Promise<Result>): Promise<Result | undefined> {
  return query.catch((error) => {
    if (error.code !== UNDEFINED_TABLE) throw error;
    return undefined;
  });
}
