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
    const first = after === undefined ? 0 : this.#countWhile((key) => compareKeys(key, after) <= 0);
    const end = before === undefined ? this.size : this.#countWhile((key) => compareKeys(key, before) < 0);
    for (let i = first; i < end; i++) yield this.#keys[reverse ? end - 1 - (i - first) : i] as string;
  }

  #sort(): void {
    const keys = this.#keys;
    if (keys.length - this.#sortedCount > MAX_INSERTIONS) keys.sort(comparatorFor(keys));
    else {
      for (const added of keys.splice(this.#sortedCount)) {
        const position = this.#countWhile((key) => compareKeys(key, added) < 0);
        keys.splice(position, 0, added);
      }
    }
    this.#sortedCount = keys.length;
  }

  #countWhile(predicate: (key: string) => boolean): number {
    let low = 0;
    for (let high = this.#keys.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (predicate(this.#keys[middle] as string)) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
