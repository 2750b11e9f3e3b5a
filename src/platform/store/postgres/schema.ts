import type pg from 'pg';
import { StartError } from '../../../lib/start-error.js';
import { checkFormat, FORMAT_VERSION, newEpoch } from '../engine.js';
import { COPIED_ROW } from '../optimistic/proposal.js';
import { COMMIT_FUNCTION, LOCK_NAMESPACE, OLD_TABLE_REFUSAL, READ_FUNCTION, SCHEMA_LOCK } from './functions.js';

/**
 * The schema migrations, in order. A database records how many it has applied, so add a new one for each change and
 * never edit one that has been released.
 */
export const MIGRATIONS: readonly string[] = [
  // `owner` is a user, a conversation or a node, so the table could be sharded by it. "C" is byte order.
  `CREATE TABLE holdline_cells (
     owner text COLLATE "C", kind text COLLATE "C", key text COLLATE "C", value bytea NOT NULL,
     PRIMARY KEY (kind, owner, key)
   ) WITH (fillfactor = 80)`,
  // The table gets another name, so that a node of format 1 that was overlooked cannot write to it.
  `ALTER TABLE holdline_cells RENAME TO holdline_rows;
   ALTER TABLE holdline_meta ADD COLUMN migration json`,
  `ALTER TABLE holdline_rows ADD COLUMN version bigint NOT NULL DEFAULT ${COPIED_ROW};
   ${READ_FUNCTION}; ${COMMIT_FUNCTION}; ${OLD_TABLE_REFUSAL}`,
];

/** How far the rows of `holdline_old_rows` have been converted. `after` is the kind, owner and key of the last. */
export interface RowMigration {
  from: number;
  done: number;
  after?: [string, string, string];
}

export interface DatabaseMeta {
  format: number;
  epoch: string;
  steps: number;
  migration?: RowMigration | null;
}

/** Keeps every other node from changing the schema until the transaction ends. */
export async function lockSchema(client: pg.PoolClient): Promise<void> {
  await client.query('SELECT pg_advisory_xact_lock($1, $2)', [LOCK_NAMESPACE, SCHEMA_LOCK]);
}

export async function readMeta(connection: pg.Pool | pg.PoolClient): Promise<DatabaseMeta | undefined> {
  const { exists } = (await connection.query("SELECT to_regclass('holdline_meta') IS NOT NULL AS exists")).rows[0];
  return exists ? (await connection.query('SELECT * FROM holdline_meta')).rows[0] : undefined;
}

/** Whether the database has rows of an older format. */
export const needsMigration = (meta: DatabaseMeta | undefined): boolean =>
  meta !== undefined && (meta.format < FORMAT_VERSION || Boolean(meta.migration));

/** The table in which the nodes of the database's format keep their rows. */
export const rowsTableOf = (meta: DatabaseMeta | undefined): string =>
  meta?.format === 1 ? 'holdline_cells' : 'holdline_rows';

/**
 * Sets the rows aside to be converted, and raises the format, so that older releases refuse the database. If an earlier
 * release left a migration unfinished, the rows that it set aside are converted again from the start.
 */
async function beginRowMigration(client: pg.PoolClient, { format, migration }: DatabaseMeta): Promise<void> {
  await client.query(migration ? 'DROP TABLE holdline_rows' : 'ALTER TABLE holdline_rows RENAME TO holdline_old_rows');
  await client.query('CREATE TABLE holdline_rows (LIKE holdline_old_rows INCLUDING ALL) WITH (fillfactor = 80)');
  const begun: RowMigration = { from: migration?.from ?? format, done: 0 };
  await client.query('UPDATE holdline_meta SET format = $1, migration = $2', [FORMAT_VERSION, begun]);
}

export async function endRowMigration(client: pg.PoolClient): Promise<void> {
  await client.query('DROP TABLE holdline_old_rows; UPDATE holdline_meta SET migration = NULL');
}

/** Creates or migrates the tables, and returns the epoch. It holds a lock, so that nodes can start at the same time. */
export async function migrateSchema(client: pg.PoolClient, steps: readonly string[]): Promise<string> {
  await lockSchema(client);
  const { server_encoding: encoding } = (await client.query('SHOW server_encoding')).rows[0];
  if (encoding !== 'UTF8') throw new StartError(`the database has the encoding ${encoding}: create one with UTF8`);
  await client.query(
    'CREATE TABLE IF NOT EXISTS holdline_meta (format integer NOT NULL, epoch text NOT NULL, steps integer NOT NULL)',
  );
  await client.query('INSERT INTO holdline_meta SELECT $1, $2, 0 WHERE NOT EXISTS (SELECT FROM holdline_meta)', [
    FORMAT_VERSION,
    newEpoch(),
  ]);
  const meta = (await readMeta(client)) as DatabaseMeta;
  const { format, epoch, steps: done } = meta;
  checkFormat('the database', format);
  if (done > steps.length) throw new StartError('the database has the schema of a newer release: upgrade Holdline');
  for (const step of steps.slice(done)) await client.query(`${step}; UPDATE holdline_meta SET steps = steps + 1`);
  if (format < FORMAT_VERSION) await beginRowMigration(client, meta);
  return epoch;
}
