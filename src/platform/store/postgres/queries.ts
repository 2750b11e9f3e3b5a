import type pg from 'pg';
import { COPY_CHUNK_ROWS, type RawRange, type RawRow } from '../engine.js';
import type { StoreKey } from '../keys.js';
import { RowMap } from '../row-map.js';
import type { TableRegistry } from '../table-registry.js';
import { GLOBAL_LOCK, LOCK_NAMESPACE } from './schema.js';

type Connection = pg.Pool | pg.PoolClient;

/** PostgreSQL's lock table is small, so a batch with more owners than this takes the global lock instead. */
const MAX_LOCKS = 500;

/** Splits keys into three parallel arrays, for the columns `owner`, `kind` (the table's name) and `key`. */
function columnsOf(storeKeys: readonly StoreKey[]): string[][] {
  return [
    storeKeys.map(({ owner }) => owner),
    storeKeys.map(({ table }) => table.name),
    storeKeys.map(({ key }) => key),
  ];
}

/** Takes an advisory lock on the owner of each key. Every node locks in the same order, to avoid deadlocks. */
export async function lockOwners(client: pg.PoolClient, storeKeys: readonly StoreKey[]): Promise<void> {
  const owners = [...new Set(storeKeys.map(({ owner }) => owner))];
  if (owners.length === 0) return;
  if (owners.length > MAX_LOCKS) {
    await client.query(`SELECT pg_advisory_xact_lock(${LOCK_NAMESPACE}, ${GLOBAL_LOCK})`);
    return;
  }
  await client.query({
    name: 'lock',
    text: `SELECT count(CASE WHEN id IS NULL THEN pg_advisory_xact_lock_shared(${LOCK_NAMESPACE}, ${GLOBAL_LOCK})::text
                             ELSE pg_advisory_xact_lock(id)::text END)
           FROM (SELECT hashtextextended(owner, 0) AS id FROM unnest($1::text[]) owner
                 UNION SELECT NULL ORDER BY id NULLS FIRST OFFSET 0) ordered`,
    values: [owners],
  });
}

/** Reads rows into a map that has every one of the keys. A key that has no row is in it as deleted. */
export async function readRows(connection: Connection, storeKeys: readonly StoreKey[]): Promise<RowMap> {
  const found = new RowMap();
  if (storeKeys.length === 0) return found;
  const distinct: StoreKey[] = [];
  for (const storeKey of storeKeys) {
    found.setBytes(storeKey, null);
    if (found.size > distinct.length) distinct.push(storeKey);
  }
  const { rows } = await connection.query<[Buffer | null]>({
    name: 'read',
    rowMode: 'array',
    text: `SELECT (SELECT value FROM holdline_rows c WHERE (c.owner, c.kind, c.key) = (w.owner, w.kind, w.key))
           FROM unnest($1::text[], $2::text[], $3::text[]) WITH ORDINALITY w (owner, kind, key, ordinal) ORDER BY ordinal`,
    values: columnsOf(distinct),
  });
  for (const [i, [bytes]] of rows.entries()) if (bytes) found.setBytes(distinct[i] as StoreKey, bytes);
  return found;
}

/** Writes rows, whose keys must be distinct. */
export async function writeRows(client: pg.PoolClient, rows: Iterable<[StoreKey, Uint8Array | null]>): Promise<void> {
  const writes = Array.from(rows, ([storeKey, bytes]) => ({ text: String(storeKey), storeKey, bytes }));
  if (writes.length === 0) return;
  // Write in key order to avoid deadlocks: a key that was not read is protected only by its row lock.
  writes.sort((a, b) => (a.text < b.text ? -1 : 1));
  await client.query({
    // This statement is not prepared, so that its join is planned for the table's current size.
    text: `WITH w AS (SELECT * FROM unnest($1::text[], $2::text[], $3::text[], $4::bytea[]) w (owner, kind, key, value)),
           deleted AS (DELETE FROM holdline_rows c USING w
                       WHERE w.value IS NULL AND (c.owner, c.kind, c.key) = (w.owner, w.kind, w.key))
           INSERT INTO holdline_rows SELECT * FROM w WHERE value IS NOT NULL
           ON CONFLICT (kind, owner, key) DO UPDATE SET value = excluded.value`,
    values: [...columnsOf(writes.map(({ storeKey }) => storeKey)), writes.map(({ bytes }) => bytes)],
  });
}

export async function scanRows(connection: Connection, range: RawRange): Promise<RawRow[]> {
  const { table, owner, after, before, reverse, limit, maxBytes } = range;
  // A range covers either the keys of one owner or the owners of a table.
  const column = owner === undefined ? 'owner' : 'key';
  const order = reverse ? 'owner DESC, key DESC' : 'owner, key';
  const { rows } = await connection.query<[string, string, Buffer]>({
    name: `scan ${column} ${reverse} ${before === undefined}`,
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
