import { randomBytes } from 'node:crypto';

/** This run of the broker. */
export class Node {
  readonly id = randomBytes(9).toString('base64url');
  #count = 0;

  /** An id that no other run and no other call gives. */
  nextId(): string {
    return this.id + (this.#count++).toString(36);
  }

  /** Whether the run that gave out `id` is still going. A crash leaves such ids behind in the store. */
  isAlive(id: string): boolean {
    return id.startsWith(this.id);
  }
}
