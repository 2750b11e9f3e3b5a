import { randomBytes } from 'node:crypto';
import { sortable } from './store/cells.js';

/** This run of the broker. */
export class Node {
  readonly id = randomBytes(9).toString('base64url');
  #count = 0;

  /** An id that no other run and no other call gives. Those of one run sort in the order in which they were given. */
  nextId(): string {
    return this.id + sortable(this.#count++);
  }

  /** Whether the run that gave out `id` is still going. A crash leaves such ids behind in the store. */
  isAlive(id: string): boolean {
    return id.startsWith(this.id);
  }
}
