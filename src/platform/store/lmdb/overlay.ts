import type { RawRange, RawRow } from '../engine.js';
import { compareKeys, type StoreKey } from '../keys.js';

/** A key and its bytes. An entry with no bytes is a tombstone, which marks the key as deleted. */
export type RowOrTombstone = [storeKey: StoreKey, bytes: Uint8Array | null];

/** Orders the keys of one table. */
const compareRows = ([a]: RowOrTombstone, [b]: RowOrTombstone): number =>
  a.owner === b.owner ? compareKeys(a.key, b.key) : compareKeys(a.owner, b.owner);

/** Merges two sorted sequences of rows. Where both have a key, the row from `newer` wins. */
export function* overlay(
  newer: Iterator<RowOrTombstone>,
  older: Iterable<RowOrTombstone>,
  reverse: boolean,
): Generator<RowOrTombstone> {
  const direction = reverse ? -1 : 1;
  let next = newer.next();
  for (const row of older) {
    let shadowed = false;
    for (; !next.done && direction * compareRows(next.value, row) <= 0; next = newer.next()) {
      shadowed = next.value[0].equals(row[0]);
      yield next.value;
    }
    if (!shadowed) yield row;
  }
  for (; !next.done; next = newer.next()) yield next.value;
}

/** Collects rows, skipping tombstones, until the range's `limit` or `maxBytes` is reached. */
export function pageOf(all: Iterable<RowOrTombstone>, { limit, maxBytes }: RawRange): RawRow[] {
  const rows: RawRow[] = [];
  let bytes = 0;
  for (const [storeKey, value] of all) {
    if (!value) continue;
    bytes += value.length;
    if (rows.push([storeKey, value]) >= limit || bytes >= maxBytes) break;
  }
  return rows;
}
