import { readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { journalOf } from '../../support/data-directory.js';

const stateOf = (data) => join(data, 'state.mdb');
const sizeOf = (path) => statSync(path).size;
/** The segment with the most commits, since a kill may have left a newer one that has none. */
const fullestSegment = (data) => journalOf(data).sort((a, b) => sizeOf(b) - sizeOf(a))[0];

/** The ways in which a killed broker's files are damaged. */
export const DAMAGE = {
  'emptied journal': (data) => {
    for (const path of journalOf(data)) truncateSync(path);
  },
  'cut journal': (data) => truncateSync(fullestSegment(data), sizeOf(fullestSegment(data)) >> 1),
  'truncated state file': (data) => truncateSync(stateOf(data), sizeOf(stateOf(data)) >> 1),
  'flipped bit': (data, random) => {
    const path = fullestSegment(data);
    const bytes = readFileSync(path);
    bytes[random.between(0, bytes.length - 1)] ^= 1 << random.between(0, 7);
    writeFileSync(path, bytes);
  },
};
