import type pg from 'pg';
import { reasonFor } from '../../lib/error-reason.js';
import { BACKEND_TIMEOUT_MS, type Finding, fail, ok, warn } from '../../lib/finding.js';
import { StartError } from '../../lib/start-error.js';
import { checkFormat } from '../../platform/store/engine.js';
import { Hosts } from '../../platform/store/postgres/hosts.js';
import { type DatabaseMeta, MIGRATIONS, needsMigration } from '../../platform/store/postgres/schema.js';

interface ServerInfo {
  version: string;
  encoding: string;
  isReadOnly: boolean;
  flushes: boolean;
  canCreate: boolean | null;
  hasTables: boolean;
}

const SERVER_INFO_QUERY = `SELECT
  split_part(current_setting('server_version'), ' ', 1) AS version,
  current_setting('server_encoding') AS encoding,
  current_setting('transaction_read_only')::boolean AS "isReadOnly",
  current_setting('fsync')::boolean AS flushes,
  has_schema_privilege(current_schema(), 'CREATE') AS "canCreate",
  to_regclass('holdline_meta') IS NOT NULL AS "hasTables"`;

/** Checks the database without changing it. This avoids `Database`, which creates and migrates the tables. */
export async function checkPostgres(url: string): Promise<Finding> {
  let client: pg.Client | undefined;
  try {
    client = await new Hosts(url).connect(BACKEND_TIMEOUT_MS);
    return await examine(client);
  } catch (error) {
    if (error instanceof StartError) throw error;
    return fail(reasonFor(error));
  } finally {
    // `end` is not awaited, since a server that has stopped answering would never close its side.
    void client?.end();
  }
}

/** The cluster's epoch, or `undefined` if the database cannot be read or has no tables yet. */
export async function readEpoch(url: string): Promise<string | undefined> {
  let client: pg.Client | undefined;
  try {
    client = await new Hosts(url).connect(BACKEND_TIMEOUT_MS);
    return (await client.query('SELECT epoch FROM holdline_meta')).rows[0]?.epoch;
  } catch {
    // `checkPostgres` reports the cause.
    return undefined;
  } finally {
    void client?.end();
  }
}

async function examine(client: pg.Client): Promise<Finding> {
  const { version, encoding, isReadOnly, flushes, canCreate, hasTables }: ServerInfo = (
    await client.query(SERVER_INFO_QUERY)
  ).rows[0];
  if (encoding !== 'UTF8') return fail(`the database has the encoding ${encoding}; create one with UTF8`);
  if (isReadOnly) return fail('the database is read-only; point postgres at the primary');
  if (!canCreate) return fail('the role has no schema in which it may create tables; grant it CREATE on one');
  const meta: DatabaseMeta | undefined = hasTables
    ? (await client.query('SELECT * FROM holdline_meta')).rows[0]
    : undefined;
  if (meta) checkFormat('the database', meta.format);
  const pending = MIGRATIONS.length - (meta?.steps ?? 0);
  if (pending < 0) return fail('the database has the schema of a newer release; upgrade Holdline');
  if (!flushes) return warn('fsync is off, so a power cut can lose answered messages; turn it on');
  const tables =
    pending === 0 && !needsMigration(meta)
      ? 'its tables are current'
      : `the next start will ${meta ? 'migrate' : 'make'} its tables`;
  return ok(`PostgreSQL ${version} answers, and ${tables}`);
}
