// Starts real PostgreSQL and NATS servers on free loopback ports, for the cluster's tests and benchmark.
import { type ChildProcess, execFileSync, type SpawnOptions, spawn, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import pg from 'pg';

const DEBIAN_POSTGRES = '/usr/lib/postgresql';
const versions = existsSync(DEBIAN_POSTGRES) ? readdirSync(DEBIAN_POSTGRES) : [];
const path = [process.env.PATH, ...versions.map((version) => `${DEBIAN_POSTGRES}/${version}/bin`), '/usr/sbin'];
const env = { ...process.env, LC_ALL: 'C', PATH: path.join(':') };

/** Returns a message that names the server programs which are not installed, or undefined if all of them are. */
export function describeMissingServers(searched = env.PATH): string | undefined {
  const isMissing = (name: string): unknown => spawnSync(name, ['--version'], { env: { PATH: searched } }).error;
  const missing = ['initdb', 'postgres', 'nats-server', 'pgbouncer'].filter(isMissing);
  if (missing.length === 0) return undefined;
  return `${missing.join(' and ')} not found. On Debian: apt-get install postgresql nats-server pgbouncer`;
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

/** A PostgreSQL or NATS server in a child process. */
export class Backend {
  #child: ChildProcess | undefined;
  #exited: Promise<unknown> | undefined;

  constructor(
    readonly url: string,
    private readonly command: [string, ...string[]],
    private readonly readyLine: string,
    private readonly options: SpawnOptions & { cwd?: string } = {},
  ) {}

  get pid(): number | undefined {
    return this.#child?.pid;
  }

  async start(): Promise<this> {
    const [name, ...args] = this.command;
    const child = spawn(name, args, { env, stdio: ['ignore', 'ignore', 'pipe'], ...this.options });
    this.#child = child;
    this.#exited = once(child, 'exit');
    const log: string[] = [];
    await new Promise<void>((resolve, reject) => {
      createInterface({ input: child.stderr as NodeJS.ReadableStream })
        .on('line', (line) => (line.includes(this.readyLine) ? resolve() : log.length < 20 && log.push(line)))
        .on('close', () => reject(new Error(`${name} did not start:\n${log.join('\n')}`)));
    });
    return this;
  }

  async stop(signal: NodeJS.Signals = 'SIGINT'): Promise<void> {
    this.#child?.kill(signal);
    await this.#exited;
  }

  /** Stops the server and removes its data. */
  async remove(): Promise<void> {
    await this.stop();
    if (this.options.cwd) rmSync(this.options.cwd, { recursive: true, force: true });
  }
}

/** Starts PostgreSQL. `files` are written into its data directory first, by name. */
export function startPostgres(files: Record<string, string> = {}): Promise<Backend> {
  return startPostgresAfter('initdb', ['-U', 'test', '-A', 'trust', '-E', 'UTF8'], files);
}

/** Starts a PostgreSQL server that replicates `primary`. */
export function startStandby(primary: Backend): Promise<Backend> {
  return startPostgresAfter('pg_basebackup', ['-d', primary.url, '-R', '-c', 'fast'], {});
}

/** Makes a directory for PostgreSQL or PgBouncer. Both refuse to run as root, so it also gives the user to run them as. */
function unprivilegedDirectory(): { cwd: string; user: { uid: number; gid: number } | undefined } {
  const cwd = mkdtempSync(join(tmpdir(), 'holdline-postgres-'));
  const idOf = (flag: string): number => Number(execFileSync('id', [flag, 'nobody']));
  const user = process.getuid?.() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : undefined;
  if (user) chownSync(cwd, user.uid, user.gid);
  return { cwd, user };
}

/** Starts PgBouncer in transaction mode, in front of a new, empty database of a running PostgreSQL. */
export async function startPgBouncer(postgres: string, poolSize: number): Promise<Backend> {
  const database = `test_${randomBytes(8).toString('hex')}`;
  await query(postgres, `CREATE DATABASE ${database}`);
  const [{ cwd, user }, port] = [unprivilegedDirectory(), await freePort()];
  const settings = `[databases]
${database} = host=127.0.0.1 port=${new URL(postgres).port} user=test
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = ${poolSize}
`;
  writeFileSync(join(cwd, 'pgbouncer.ini'), settings);
  const url = `postgres://test@127.0.0.1:${port}/${database}`;
  return new Backend(url, ['pgbouncer', 'pgbouncer.ini'], 'process up', { cwd, ...user }).start();
}

/** Starts PostgreSQL on a data directory that `program` fills. */
async function startPostgresAfter(program: string, flags: string[], files: Record<string, string>): Promise<Backend> {
  const { cwd, user } = unprivilegedDirectory();
  execFileSync(program, ['-D', cwd, '--no-sync', ...flags], { env, cwd, ...user });
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(join(cwd, name), text, { mode: 0o600 });
    if (user) chownSync(join(cwd, name), user.uid, user.gid);
  }
  const port = await freePort();
  const url = `postgres://test@127.0.0.1:${port}/postgres`;
  const args = ['-D', cwd, '-h', '127.0.0.1', '-p', `${port}`, '-k', '', '-N', '300'];
  return new Backend(url, ['postgres', ...args], 'ready to accept', { cwd, ...user }).start();
}

/** Starts `count` NATS servers with the given flags. If there are several, they form a NATS cluster. */
export async function startNats(count = 1, flags: string[] = []): Promise<Backend[]> {
  const ports = new Set<number>();
  while (ports.size < 2 * count) ports.add(await freePort());
  const routes = [...ports].slice(count).map((port) => `nats://127.0.0.1:${port}`);
  const start = (port: number, i: number): Promise<Backend> => {
    const cluster = ['--cluster_name', 'test', '--cluster', routes[i] as string, '--routes', routes.join()];
    const args = ['-a', '127.0.0.1', '-p', `${port}`, ...(count > 1 ? cluster : []), ...flags];
    return new Backend(`nats://127.0.0.1:${port}`, ['nats-server', ...args], 'Server is ready').start();
  };
  return Promise.all([...ports].slice(0, count).map(start));
}

export async function query(url: string, text: string): Promise<unknown[]> {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

interface Urls {
  postgres: string;
  nats: string;
}

/** Returns the settings for a new, empty Holdline cluster on running servers. It gets its own PostgreSQL schema. */
export async function createClusterSettings({ postgres, nats }: Urls): Promise<Urls & { serverSecretKey: string }> {
  const schema = `test_${randomBytes(8).toString('hex')}`;
  await query(postgres, `CREATE SCHEMA ${schema}`);
  const serverSecretKey = randomBytes(32).toString('base64');
  return { postgres: `${postgres}?options=-c%20search_path%3D${schema}`, nats, serverSecretKey };
}
