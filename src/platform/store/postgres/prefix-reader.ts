import { setImmediate as nextTurn } from 'node:timers/promises';
import type pg from 'pg';
import type { StoreKey } from '../keys.js';
import { columnsOf } from './queries.js';

type Prefixes = (Uint8Array | undefined)[];

/** Reads the first bytes of rows. The reads that are made in one turn of the event loop share a query. */
export class PrefixReader {
  #batch: { wanted: [StoreKey, length: number][]; found: Promise<Prefixes> } | undefined;

  constructor(private readonly pool: Pick<pg.Pool, 'query'>) {}

  async read(storeKeys: readonly StoreKey[], length: number): Promise<Prefixes> {
    this.#batch ??= { wanted: [], found: nextTurn().then(() => this.#query()) };
    const { wanted, found } = this.#batch;
    const start = wanted.length;
    for (const storeKey of storeKeys) wanted.push([storeKey, length]);
    return (await found).slice(start, start + storeKeys.length);
  }

  async #query(): Promise<Prefixes> {
    const wanted = this.#batch?.wanted ?? [];
    this.#batch = undefined;
    const { rows } = await this.pool.query<[Buffer | null]>({
      rowMode: 'array',
      text: `SELECT (SELECT substring(value FROM 1 FOR w.length) FROM holdline_rows c
                     WHERE (c.owner, c.kind, c.key) = (w.owner, w.kind, w.key))
             FROM unnest($1::text[], $2::text[], $3::text[], $4::int[]) WITH ORDINALITY w (kind, owner, key, length, ordinal)
             ORDER BY ordinal`,
      values: [...columnsOf(wanted.map(([storeKey]) => String(storeKey))), wanted.map(([, length]) => length)],
    });
    return rows.map(([bytes]) => bytes ?? undefined);
  }
}
