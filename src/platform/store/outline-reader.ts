import { setImmediate as nextTurn } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { Engine } from './engine.js';
import type { StoreKey } from './keys.js';

/** How much of a row is read first. Nearly every row is shorter, and so comes whole. */
const FIRST_BYTES = 2048;
const GROWTH = 4;
/** How many reads of a longer prefix start in one turn of the event loop. */
const LONG_READS = 8;

/** Reads the outlines of rows: their fields before one that may be large. See `Store.getOutlines`. */
export class OutlineReader {
  readonly #limit = pLimit(LONG_READS);

  constructor(private readonly engine: Engine) {}

  async read(storeKeys: readonly StoreKey[], field: string, length = FIRST_BYTES): Promise<unknown[]> {
    if (!this.engine.getPrefixes) return this.engine.get(storeKeys);
    const prefixes = await this.engine.getPrefixes(storeKeys, length);
    return Promise.all(
      storeKeys.map(async (storeKey, i) => {
        const prefix = prefixes[i];
        if (!prefix || prefix.length < length) return prefix && storeKey.decode(prefix);
        const outline = storeKey.table.codec.decodeBefore(field, prefix);
        if (outline) return outline;
        await this.#limit(() => nextTurn());
        return (await this.read([storeKey], field, length * GROWTH))[0];
      }),
    );
  }
}
