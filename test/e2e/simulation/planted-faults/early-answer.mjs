// The journal reports a record as written while it still holds it in memory.
import { LmdbEngine } from '../../../../dist/src/platform/store/lmdb/engine.js';
import { SegmentWriter } from '../../../../dist/src/platform/store/lmdb/journal-segment.js';
import { RowMap } from '../../../../dist/src/platform/store/row-map.js';

const HELD = 20;
const { append } = SegmentWriter.prototype;
const held = [];

SegmentWriter.prototype.append = async function (rows) {
  if (held.length === 0 && ![...rows].some(([{ table }]) => table.name === 'key')) return append.call(this, rows);
  const copy = new RowMap();
  copy.setAll(rows);
  if (held.push(copy) > HELD) await append.call(this, held.shift());
  return rows.bytes;
};

// Disable the checkpoint that follows a recall, since it would save the held records and hide the fault.
LmdbEngine.prototype.purgeJournal = async () => {};
