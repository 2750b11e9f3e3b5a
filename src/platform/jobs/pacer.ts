/** How many waiting tasks resume in one turn of the event loop. Each takes up to half a millisecond in all. */
const TASKS_PER_TURN = 3;

/**
 * Paces bulk work to a few tasks in each turn of the event loop. A send needs several turns, so long turns would slow
 * chat down.
 */
export class Pacer {
  /** The waiting tasks by lane, with the lane whose turn is next first. */
  readonly #waiting = new Map<string, (() => void)[]>();

  /** The tasks of one lane resume in order, and lanes take turns. */
  wait(lane = ''): Promise<void> {
    return new Promise((resolve) => {
      if (this.#waiting.size === 0) setImmediate(() => this.#releaseSome());
      const tasks = this.#waiting.get(lane);
      if (tasks) tasks.push(resolve);
      else this.#waiting.set(lane, [resolve]);
    });
  }

  #releaseSome(): void {
    let released = 0;
    for (const [lane, tasks] of this.#waiting) {
      tasks.shift()?.();
      this.#waiting.delete(lane);
      if (tasks.length > 0) this.#waiting.set(lane, tasks);
      if (++released === TASKS_PER_TURN) break;
    }
    if (this.#waiting.size > 0) setImmediate(() => this.#releaseSome());
  }
}
