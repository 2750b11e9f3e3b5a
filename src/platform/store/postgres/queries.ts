import type pg from 'pg';
import { COPY_CHUNK_ROWS, type RawRange, type RawRow } from '../engine.js';
import { LEVEL_SEPARATOR } from '../keys.js';
import { NO_ROW, ORDER_ONLY, type Proposal, type VersionedRow } from '../optimistic/proposal.js';
import type { TableRegistry } from '../table-registry.js';
import { arrayParam } from './array-param.js';

type Connection = pg.Pool | pg.PoolClient;

/** PostgreSQL's table of locks is small, so a statement with more rows than this takes one lock for all rows. */
const MAX_LOCKS = 1000;
/** The error for a full table of locks. */
const OUT_OF_MEMORY = '53200';

const ABSENT: VersionedRow = { version: NO_ROW, bytes: null };

/** Splits the texts of keys into three array params, for the columns `kind` (the table's name), `owner` and `key`. */
export function columnsOf(keys: readonly string[]): Buffer[] {
  const columns: [string[], string[], string[]] = [[], [], []];
  for (const key of keys) {
    const ownerStart = key.indexOf(LEVEL_SEPARATOR) + 1;
    const keyStart = key.indexOf(LEVEL_SEPARATOR, ownerStart) + 1;
    columns[0].push(key.slice(0, ownerStart - 1));
    columns[1].push(key.slice(ownerStart, keyStart - 1));
    columns[2].push(key.slice(keyStart));
  }
  return columns.map((column) => arrayParam('text', column));
}

/** Reads rows into a map that has every one of the keys. */
export async function readRows(connection: Connection, keys: readonly string[]): Promise<Map<string, VersionedRow>> {
  const found = new Map<string, VersionedRow>();
  for (const key of keys) found.set(key, ABSENT);
  if (keys.length === 0) return found;
  const { rows } = await connection.query<[number, string, Buffer]>({
    rowMode: 'array',
    text: 'SELECT * FROM holdline_read($1, $2, $3)',
    values: columnsOf(keys),
  });
  for (const [position, version, bytes] of rows)
    found.set(keys[position - 1] as string, { version: Number(version), bytes });
  return found;
}

/** Commits the proposals whose reads still hold, and returns each one's stale keys. */
export async function commitProposals(connection: Connection, proposals: readonly Proposal[]): Promise<string[][]> {
  const rows: { proposal: number; key: string; expected: number | undefined; written: VersionedRow | undefined }[] = [];
  for (const [proposal, { reads, writes }] of proposals.entries()) {
    for (const [key, expected] of reads) rows.push({ proposal, key, expected, written: writes.get(key) });
    for (const [key, written] of writes)
      if (written.version !== ORDER_ONLY.version && !reads.has(key))
        rows.push({ proposal, key, expected: undefined, written });
  }
  const staleKeys = proposals.map((): string[] => []);
  if (rows.length === 0) return staleKeys;
  const columns = [
    ...columnsOf(rows.map(({ key }) => key)),
    arrayParam(
      'integer',
      rows.map(({ proposal }) => proposal),
    ),
    arrayParam(
      'bigint',
      rows.map(({ expected }) => expected),
    ),
    arrayParam(
      'bigint',
      rows.map(({ written }) => written?.version),
    ),
    arrayParam(
      'bytea',
      rows.map(({ written }) => written?.bytes),
    ),
  ];
  const commit = (locksAll: boolean): Promise<pg.QueryArrayResult<[number[]]>> =>
    connection.query({
      rowMode: 'array',
      text: 'SELECT holdline_commit($1, $2, $3, $4, $5, $6, $7, $8)',
      values: [...columns, locksAll],
    });
  const { rows: result } = await commit(rows.length > MAX_LOCKS).catch((error) => {
    if (error.code !== OUT_OF_MEMORY) throw error;
    return commit(true);
  });
  for (const position of result[0]?.[0] ?? []) {
    const { proposal, key } = rows[position - 1] as (typeof rows)[number];
    staleKeys[proposal]?.push(key);
  }
  return staleKeys;
}

/** Adds rows to a table that no node is using yet. */
export async function insertRows(client: pg.PoolClient, rows: readonly RawRow[]): Promise<void> {
  await client.query({
    text: `INSERT INTO holdline_rows (kind, owner, key, value)
           SELECT * FROM unnest($1::text[], $2::text[], $3::text[], $4::bytea[])
           ON CONFLICT (kind, owner, key) DO UPDATE SET value = excluded.value`,
    values: [
      ...columnsOf(rows.map(([storeKey]) => String(storeKey))),
      arrayParam(
        'bytea',
        rows.map(([, bytes]) => bytes),
      ),
    ],
  });
}

export async function scanRows(connection: Connection, range: RawRange): Promise<RawRow[]> {
  const { table, owner, after, before, reverse, limit, maxBytes } = range;
  // A range covers either the keys of one owner or the owners of a table.
  const column = owner === undefined ? 'owner' : 'key';
  const order = reverse ? 'owner DESC, key DESC' : 'owner, key';
  const { rows } = await connection.query<[string, string, Buffer]>({
    rowMode: 'array',
    text: `SELECT owner, key, value FROM (
             SELECT owner, key, value, sum(length(value)) OVER (ORDER BY ${order} ROWS UNBOUNDED PRECEDING) - length(value) AS so_far
             FROM holdline_rows
             WHERE kind = $1 AND ${owner === undefined ? '$2::text IS NULL' : 'owner = $2'} AND ${column} > $3
               AND ${before === undefined ? '$4::text IS NULL' : `${column} < $4`}
             ORDER BY ${order} LIMIT $5) page
           WHERE so_far < $6::float8 ORDER BY ${order}`,
    values: [table.name, owner, after, before, limit === Infinity ? null : limit, maxBytes],
  });

  return rows.map(([rowOwner, key, bytes]) => [table.at(rowOwner, key), bytes]);
}

export async function* allRows(connection: Connection, tables: TableRegistry): AsyncGenerator<RawRow> {
  for (let after = ['', '', '']; ; ) {
    const { rows } = await connection.query<[string, string, string, Buffer]>({
      rowMode: 'array',
      text: `SELECT kind, owner, key, value FROM holdline_rows WHERE (kind, owner, key) > ($1, $2, $3)
             ORDER BY kind, owner, key LIMIT ${COPY_CHUNK_ROWS}`,
      values: after,
    });
    for (const [kind, owner, key, bytes] of rows) {
      yield [tables.named(kind).at(owner, key), bytes];
      after = [kind, owner, key];
    }
    if (rows.length < COPY_CHUNK_ROWS) return;
  }
}
