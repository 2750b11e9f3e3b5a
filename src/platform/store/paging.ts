import { HoldlineError } from '../../../protocol/errors.js';
import { PAGE_BYTES } from '../../../protocol/limits.js';
import { pack } from '../../../protocol/pack.js';
import { CHUNK_SIZE, chunksOf } from '../../lib/chunks.js';
import type { Owner, StoreKey, Table } from './keys.js';
import { compareKeys, compound, EVERY_OWNER } from './keys.js';
import { type Range, type Row, type Store, skipDamage } from './store.js';

const DEFAULT_LIMIT = 100;

export interface PageParams {
  cursor?: string;
  limit?: number;
}

export interface Page<Item> {
  items: Item[];
  cursor?: string;
}

/** Returns the key after which a page starts. Throws `invalid` for a malformed cursor. */
export function decodeCursor(cursor = ''): string {
  const key = Buffer.from(cursor, 'base64url').toString();
  if (encodeCursor(key) === cursor && !key.includes('\0')) return key;
  throw new HoldlineError('invalid', 'cursor: it is not one that a page gave');
}

const encodeCursor = (key: string): string => Buffer.from(key).toString('base64url');

/** Fills a page from items that come in the order of their keys. It has a cursor only if another item exists. */
export async function fillPage<Item>(
  keyed: AsyncIterable<[key: string, item: Item]> | Iterable<[key: string, item: Item]>,
  { limit = DEFAULT_LIMIT }: PageParams,
): Promise<Page<Item>> {
  const items: Item[] = [];
  let size = 0;
  let lastKey = '';
  for await (const [key, item] of keyed) {
    if (items.length === limit || size >= PAGE_BYTES) return { items, cursor: encodeCursor(lastKey) };
    items.push(item);
    size += pack(item).length;
    lastKey = key;
  }
  return { items };
}

/** Reads a page of an owner's rows. `toItems` returns an item for each row, or `undefined` to leave the row out. */
export function readPage<Value, Item>(
  store: Store,
  table: Table<Value>,
  owner: Owner,
  params: PageParams,
  toItems: (rows: Row<Value>[]) => (Item | undefined)[] | Promise<(Item | undefined)[]>,
): Promise<Page<Item>> {
  async function* keyed(): AsyncGenerator<[string, Item]> {
    const first = { after: decodeCursor(params.cursor), limit: (params.limit ?? DEFAULT_LIMIT) + 1 };
    for await (const rows of scanInChunks(store, table, owner, first)) {
      const items = await toItems(rows);
      for (const [i, { key }] of rows.entries()) if (items[i] !== undefined) yield [key, items[i]];
    }
  }
  return fillPage(keyed(), params);
}

/** Whether a chunk has ended at its limit of rows or of bytes, so that more rows may follow. */
export const isFullChunk = (rows: readonly Row<unknown>[], limit: number): boolean =>
  rows.length >= limit || rows.reduce((sum, { bytes }) => sum + bytes, 0) >= PAGE_BYTES;

/**
 * Yields all of an owner's rows in a range, in chunks of bounded count and size. `limit` is the count of the first
 * chunk only.
 */
export async function* scanInChunks<Value>(
  store: Store,
  table: Table<Value>,
  owner: Owner,
  first: Omit<Range, 'maxBytes'> = {},
): AsyncGenerator<Row<Value>[]> {
  for (let range = { limit: CHUNK_SIZE, ...first, maxBytes: PAGE_BYTES }; ; ) {
    const rows = await store.scan(table, owner, range);
    if (rows.length > 0) yield rows;
    if (!isFullChunk(rows, range.limit)) return;
    range = { ...range, [range.reverse ? 'before' : 'after']: (rows.at(-1) as Row<Value>).key, limit: CHUNK_SIZE };
    await store.turns.next();
  }
}

/** Returns an item for each of an owner's intact rows in a range, but for those to which `toItem` gives `undefined`. */
export async function collectRows<Value, Item>(
  store: Store,
  table: Table<Value>,
  owner: Owner,
  toItem: (row: Row<Value>) => Item | undefined,
  range: Pick<Range, 'after' | 'before'> = {},
): Promise<Item[]> {
  const items: Item[] = [];
  for await (const rows of scanInChunks(store, table, owner, { ...range, onDamage: skipDamage }))
    items.push(...rows.map(toItem).filter((item) => item !== undefined));
  return items;
}

/**
 * Scans several owners or tables side by side, in the order of their keys. Each chunk has all the rows that they hold
 * in one part of the range, those of the first source first.
 */
export async function* scanTogether<Value>(
  store: Store,
  sources: readonly (readonly [Table<Value>, owner: string])[],
  range: Pick<Range, 'after' | 'before' | 'onDamage'>,
): AsyncGenerator<Row<Value>[]> {
  for (let { after } = range; ; ) {
    const next = { ...range, after, limit: CHUNK_SIZE, maxBytes: PAGE_BYTES };
    const chunks = await Promise.all(sources.map(([table, owner]) => store.scan(table, owner, next)));
    const ends = chunks.filter((rows) => isFullChunk(rows, CHUNK_SIZE)).map((rows) => (rows.at(-1) as Row<Value>).key);
    const [end] = ends.sort(compareKeys);
    yield chunks.flat().filter(({ key }) => end === undefined || compareKeys(key, end) <= 0);
    if (end === undefined) return;
    after = end;
    await store.turns.next();
  }
}

/** Every intact row of an owner or of a table, one at a time. */
export async function* eachRow<Value>(
  store: Store,
  table: Table<Value>,
  owner: Owner = EVERY_OWNER,
): AsyncGenerator<Row<Value>> {
  for await (const rows of scanInChunks(store, table, owner, { onDamage: skipDamage })) yield* rows;
}

/** The owners in a table that are `compound(first, ...)`, in order. */
export async function* ownersUnder(store: Store, table: Table<unknown>, first: string): AsyncGenerator<string> {
  // A space is the first character past the separator that an id can hold.
  const before = `${first} `;
  for (let after = compound(first, ''); ; ) {
    const [row] = await store.scan(table, EVERY_OWNER, { after, before, limit: 1, onDamage: skipDamage });
    if (!row) return;
    after = row.key;
    yield after;
  }
}

/**
 * Splits the distinct users into chunks, each for one transaction. An empty list gives one empty chunk, so that the
 * caller still finds out if the conversation does not exist.
 */
export function userChunks(users: string[]): string[][] {
  return users.length === 0 ? [[]] : [...chunksOf([...new Set(users)])];
}

export async function deleteRows<Value>(store: Store, table: Table<Value>, owner: string): Promise<void> {
  const damaged: StoreKey[] = [];
  for await (const rows of scanInChunks(store, table, owner, { onDamage: (storeKey) => damaged.push(storeKey) })) {
    await store.write((tx) => {
      for (const { key } of rows) tx.delete(table.at(owner, key));
    });
  }
  if (damaged.length === 0) return;
  await store.write((tx) => {
    for (const storeKey of damaged) tx.delete(storeKey);
  });
}
