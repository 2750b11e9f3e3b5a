import { randomBytes } from 'node:crypto';
import { sortable } from './store/cells.js';

/** This run of the broker. */
export class Node {
  readonly id = sortable(Date.now()) + randomBytes(6).toString('base64url');
  #count = 0;

  /** An id that no other run and no other call gives. They sort by the start of their run, and then as they were given. */
  nextId(): string {
    return this.id + sortable(this.#count++);
  }

  /** Whether the run that gave out `id` is still going. A crash leaves such ids behind in the store. */
  isAlive(id: string): boolean {
    return id.startsWith(this.id);
  }
}
