// What takes the place of a log's damaged entries: a stand-in while they are read, and a tombstone after a repair.

import { unlessDamaged } from '../../platform/store/damage.js';
import { sortableNumber } from '../../platform/store/keys.js';
import type { Row } from '../../platform/store/store.js';
import {
  countsAsUnread,
  type DamagedRun,
  type Entry,
  type LogPoint,
  type LogRange,
  type Position,
  type VoidEntry,
} from './entries.js';

export const damageOf = (entry: Entry | VoidEntry): DamagedRun | undefined =>
  entry.kind === 'void' ? entry.damaged : undefined;

/** A tombstone for a lost entry. It takes its position from the intact entry that follows, or else from the head. */
export function tombstoneAt(seq: number, following: Entry | VoidEntry | undefined, head: Position): VoidEntry {
  const { at, version, counted } = following ?? head;
  const isCounted = following !== undefined && following.kind !== 'void' && countsAsUnread(following);
  return { kind: 'void', seq, at, version, counted: counted - Number(isCounted) };
}

/** Adds stand-ins to the rows of a scan that met damage. A log has no holes, so the missing seqs are the damaged ones. */
export async function withStandIns(
  rows: Row<Entry>[],
  range: LogRange,
  head: Position & { trimmed?: LogPoint },
  entryAt: (seq: number) => Promise<Entry | undefined>,
): Promise<Row<Entry | VoidEntry>[]> {
  const low = Math.max(range.after, head.trimmed?.seq ?? 0);
  const high = Math.min(range.before ?? Infinity, head.seq + 1);
  const isCutShort =
    rows.length === range.limit || rows.reduce((sum, { bytes }) => sum + bytes, 0) >= (range.maxBytes ?? Infinity);
  const all: Row<Entry | VoidEntry>[] = [];
  let [previous, end] = range.reverse ? [high, low] : [low, high];
  for (const row of isCutShort ? rows : [...rows, undefined]) {
    const next = row?.value.seq ?? end;
    const [after, before] = range.reverse ? [next, previous] : [previous, next];
    if (before - after > 1) {
      const following = await unlessDamaged(entryAt(before));
      const value = {
        ...tombstoneAt(range.reverse ? after + 1 : before - 1, following, head),
        damaged: { after, before },
      };
      all.push({ key: sortableNumber(value.seq), value, bytes: 0 });
    }
    if (row) all.push(row);
    previous = next;
  }
  return all;
}
