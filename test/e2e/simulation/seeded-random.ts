import { createHash } from 'node:crypto';

/** A random number generator that gives the same sequence for the same seed. */
export class SeededRandom {
  #draws = 0;

  constructor(seed) {
    this.seed = seed;
  }

  /** A whole number from `low` to `high`, both included. */
  between(low, high) {
    const bits = createHash('sha256')
      .update(`${this.seed} ${this.#draws++}`)
      .digest()
      .readUInt32BE();
    return low + (bits % (high - low + 1));
  }

  oneIn(count) {
    return this.between(1, count) === 1;
  }

  pick(items) {
    return items[this.between(0, items.length - 1)];
  }
}
