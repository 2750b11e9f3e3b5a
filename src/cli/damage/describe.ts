import type { KindRegistry } from '../../core/conversations/kind-registry.js';
import { entries, heads } from '../../core/log/log.js';
import { CHECKSUM_BYTES } from '../../platform/store/codec.js';
import type { RawRow } from '../../platform/store/engine.js';
import { parseSortableNumber, partsOf } from '../../platform/store/keys.js';

export function describeLog(kinds: KindRegistry, id: string): string {
  try {
    return `${kinds.kindOfLog(id).name} log ${partsOf(id).slice(1).join(' / ')}`;
  } catch {
    // The damage is in the id itself.
    return `log ${JSON.stringify(id)}`;
  }
}

/** Says which row is damaged, in one line. */
export function describeDamage(kinds: KindRegistry, [{ table, owner, key }, bytes]: RawRow): string {
  const isBlock = table.rowsPerBlock !== undefined && bytes.length <= CHECKSUM_BYTES;
  if (table === heads) return `${describeLog(kinds, owner)}: its head is damaged`;
  if (table === entries) {
    const what = isBlock ? 'the block of entries from' : 'entry';
    return `${describeLog(kinds, owner)}: ${what} ${parseSortableNumber(key) || 1} is damaged`;
  }
  const address = JSON.stringify([owner, key].filter(Boolean).flatMap(partsOf).join(' / '));
  return `table ${table.name}: the ${isBlock ? 'block of rows from' : 'row'} ${address} is damaged`;
}
