import pg from 'pg';
import type { Logger } from 'pino';
import { StartError } from '../../../lib/start-error.js';
import { FORMAT_VERSION } from '../engine.js';
import { Hosts } from './hosts.js';
import { MIGRATIONS, migrateSchema, needsMigration, readMeta } from './schema.js';

const TIMEOUT_MS = 10_000;

export interface OpenOptions {
  steps?: readonly string[];
  migrate?(database: Database): Promise<void>;
  /** Opens a database of an older format as it is, for a caller that reads and writes no rows. */
  keepsFormat?: boolean;
}

function refuseMigration(): never {
  throw new StartError('the database has an older storage format; start a node of this release, which migrates it');
}

/**
 * Commits need this isolation level, which is also PostgreSQL's default. A pooler does not keep a session's setting, so
 * behind one the default must be right, and the commit function checks that.
 */
async function useReadCommitted(client: pg.ClientBase): Promise<void> {
  await client.query(`SELECT set_config('default_transaction_isolation', 'read committed', false)
                      WHERE current_setting('default_transaction_isolation') <> 'read committed'`);
}

/** A pool of connections to a database that has Holdline's tables. */
export class Database {
  epoch = '';
  readonly pool: pg.Pool;

  private constructor(hosts: Hosts, logger: Logger) {
    this.pool = new pg.Pool({
      Client: hosts.clientClass(),
      max: 10,
      onConnect: async (client) => {
        await hosts.accept(client, this.epoch);
        await useReadCommitted(client);
      },
      connectionTimeoutMillis: TIMEOUT_MS,
      query_timeout: TIMEOUT_MS,
    });
    this.pool.on('error', (err) => logger.debug({ err }, 'lost an idle connection to PostgreSQL'));
    // An error between two queries also fails the next query. Without a listener it would end the process.
    this.pool.on('connect', (client) => client.on('error', () => {}));
  }

  /** Opens a database. One of an older format is refused, unless `migrate` is given to bring it up to date. */
  static async open(
    url: string,
    logger: Logger,
    { steps = MIGRATIONS, migrate = refuseMigration, keepsFormat }: OpenOptions = {},
  ): Promise<Database> {
    const hosts = new Hosts(url);
    void (await hosts.connect(TIMEOUT_MS)).end();
    const database = new Database(hosts, logger);
    try {
      const meta = await readMeta(database.pool);
      if (needsMigration(meta)) {
        if (keepsFormat) return database;
        await migrate(database);
      }
      // A start that has nothing to change takes no lock, so it never waits for another node.
      const isCurrent = meta?.format === FORMAT_VERSION && meta.steps === steps.length;
      database.epoch = isCurrent ? meta.epoch : await database.inTransaction((client) => migrateSchema(client, steps));
      return database;
    } catch (error) {
      await database.pool.end();
      throw error;
    }
  }

  /**
   * Runs `work` in a transaction of several statements, for a migration or a transfer. The commit is flushed before this
   * resolves, even if the server's default for `synchronous_commit` is off. The timeout frees the locks of a stalled node.
   */
  async inTransaction<Result>(work: (client: pg.PoolClient) => Promise<Result>): Promise<Result> {
    const client = await this.pool.connect();
    try {
      await client.query(`BEGIN ISOLATION LEVEL READ COMMITTED;
        SET LOCAL idle_in_transaction_session_timeout = ${TIMEOUT_MS};
        SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'`);
      const result = await work(client);
      await client.query('COMMIT');
      client.release();
      return result;
    } catch (error) {
      // Destroying the connection rolls the transaction back, and works even if the server has stopped answering.
      client.release(true);
      throw error;
    }
  }
}
