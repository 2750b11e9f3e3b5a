import { comparatorFor, compareKeys } from '../keys.js';

/** With more unsorted keys than this, sorting the whole list is cheaper than inserting each one. */
const MAX_INSERTIONS = 256;

/** A list of distinct keys that is sorted lazily, when it is read. Most keys are added in order already. */
export class SortedList {
  readonly #keys: string[] = [];
  /** How many keys at the start of the list are known to be in order. */
  #sortedCount = 0;

  get size(): number {
    return this.#keys.length;
  }

  add(key: string): void {
    this.#keys.push(key);
  }

  /** Yields the keys that lie strictly between two bounds. A bound that is `undefined` leaves nothing out. */
  *between(after: string | undefined, before: string | undefined, reverse: boolean): Generator<string> {
    this.#sort();
    let first = after === undefined ? 0 : countBelow(this.#keys, after);
    if (after !== undefined && this.#keys[first] === after) first++;
    const end = before === undefined ? this.size : countBelow(this.#keys, before);
    for (let i = first; i < end; i++) yield this.#keys[reverse ? end - 1 - (i - first) : i] as string;
  }

  #sort(): void {
    const keys = this.#keys;
    if (keys.length - this.#sortedCount > MAX_INSERTIONS) keys.sort(comparatorFor(keys));
    else {
      for (const added of keys.splice(this.#sortedCount)) {
        keys.splice(countBelow(keys, added), 0, added);
      }
    }
    this.#sortedCount = keys.length;
  }
}

/** How many of the sorted keys, up to the index `end`, lie below `key`. */
export function countBelow(keys: readonly string[], key: string, end = keys.length): number {
  let low = 0;
  for (let high = end; low < high; ) {
    const middle = (low + high) >>> 1;
    if (compareKeys(keys[middle] as string, key) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}
