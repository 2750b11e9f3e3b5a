import pg from 'pg';
import type { Logger } from 'pino';
import { StartError } from '../../start-error.js';
import { checkFormat, FORMAT_VERSION, newEpoch } from '../engine.js';

const TIMEOUT_MS = 10_000;
/** The first half of the two-part advisory locks. One-part locks, which stand for owners, are apart from these. */
export const LOCKS = 0x486f6c64;
const SCHEMA_LOCK = 1;
export const EVERYTHING_LOCK = 2;

// `owner` is a user or a conversation, and leads the key so that the table could be sharded by it. "C" is byte order.
const SCHEMA = `
  CREATE TABLE IF NOT EXISTS holdline_meta (format integer NOT NULL, epoch text NOT NULL);
  CREATE TABLE IF NOT EXISTS holdline_cells (
    owner text COLLATE "C", kind text COLLATE "C", key text COLLATE "C", value bytea NOT NULL,
    PRIMARY KEY (owner, kind, key)
  ) WITH (fillfactor = 80)`;

/** A pool of connections to a database that has Holdline's tables. */
export class Database {
  epoch = '';
  readonly pool: pg.Pool;

  private constructor(url: string, logger: Logger) {
    this.pool = new pg.Pool({
      connectionString: url,
      max: 6,
      // Every query goes by the key, but one that was prepared while the table was small would not.
      onConnect: (client) => client.query('SET enable_seqscan = off; SET jit = off'),
      connectionTimeoutMillis: TIMEOUT_MS,
      query_timeout: TIMEOUT_MS,
      // A node that vanishes in the middle of a commit must not keep its locks.
      idle_in_transaction_session_timeout: TIMEOUT_MS,
    });
    this.pool.on('error', (err) => logger.debug({ err }, 'lost an idle connection to PostgreSQL'));
    // An error between two queries fails the next one, and would end the process if nothing listened.
    this.pool.on('connect', (client) => client.on('error', () => {}));
  }

  /** Makes the tables under a lock, so that nodes can start together. */
  static async open(url: string, logger: Logger): Promise<Database> {
    const database = new Database(url, logger);
    try {
      database.epoch = await database.inTransaction(prepare);
      return database;
    } catch (error) {
      await database.pool.end();
      throw error;
    }
  }

  /** An answered commit is flushed, whatever the server's default. */
  async inTransaction<Result>(work: (client: pg.PoolClient) => Promise<Result>): Promise<Result> {
    const client = await this.pool.connect();
    try {
      await client.query(`BEGIN ISOLATION LEVEL READ COMMITTED;
        SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'`);
      const result = await work(client);
      await client.query('COMMIT');
      client.release();
      return result;
    } catch (error) {
      // Closing the connection rolls back, even if it no longer answers.
      client.release(true);
      throw error;
    }
  }
}

async function prepare(client: pg.PoolClient): Promise<string> {
  await client.query('SELECT pg_advisory_xact_lock($1, $2)', [LOCKS, SCHEMA_LOCK]);
  const { server_encoding: encoding } = (await client.query('SHOW server_encoding')).rows[0];
  if (encoding !== 'UTF8') throw new StartError(`the database has the encoding ${encoding}: create one with UTF8`);
  await client.query(SCHEMA);
  await client.query('INSERT INTO holdline_meta SELECT $1, $2 WHERE NOT EXISTS (SELECT FROM holdline_meta)', [
    FORMAT_VERSION,
    newEpoch(),
  ]);
  const { format, epoch } = (await client.query('SELECT format, epoch FROM holdline_meta')).rows[0];
  checkFormat('the database', format);
  return epoch;
}
