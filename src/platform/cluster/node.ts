import { randomBytes } from 'node:crypto';
import { HoldlineError } from '../../../protocol/errors.js';
import { MAX_CLOCK_SKEW_MS, timeAfter } from '../../lib/time.js';
import type { Router } from '../pubsub/router.js';
import { parseSortableNumber, sortableDigitsOf, sortableNumber } from '../store/keys.js';

export const partitionedError = (retryAfterMs?: number): HoldlineError =>
  new HoldlineError('unavailable', 'this node is cut off from the others; try again', { retryAfterMs });

/**
 * Whether this node may serve requests. Without the bus, the other nodes would not learn of what it does. Without its
 * lease, it may have missed a ban.
 */
export const isClusterHealthy = ({ router, node }: { router: Router; node: Node }): boolean =>
  router.isUp && node.holdsLease;

/**
 * The text that the ids issued after `id` sort above. An id from a clock that has since been set back says nothing
 * about their order, so it gives the empty text.
 */
export const boundAfterId = (id: string): string => (id > sortableNumber(Date.now() + MAX_CLOCK_SKEW_MS) ? '' : id);

const NODE_ID_LENGTH = 12;

/** The parts of an id from `Node.nextId`. */
export type IdParts = readonly [node: string, time: number, count: number];

export function splitId(id: string): IdParts {
  const countStart = 1 + sortableDigitsOf(id);
  return [
    id.slice(-NODE_ID_LENGTH),
    parseSortableNumber(id.slice(0, countStart)),
    parseSortableNumber(id.slice(countStart, -NODE_ID_LENGTH)),
  ];
}

export const joinId = ([node, time, count]: IdParts): string => sortableNumber(time) + sortableNumber(count) + node;

/** One run of the broker, and what it knows of the other nodes. A restart gives it a new id. */
export class Node {
  readonly id = randomBytes(NODE_ID_LENGTH).toString('base64url').slice(0, NODE_ID_LENGTH);
  /** The ids of the other nodes whose leases have not expired. */
  peers: ReadonlySet<string> = new Set();
  /** Whether this node's last attempt to renew its lease reached the store. Always true for a standalone broker. */
  isReady = true;
  /** The time, by `performance.now()`, before which no other node can expire this node's lease. */
  leasedUntil = Infinity;
  /**
   * Called when this node must close its sockets: it has been without the bus for a whole lease, or another node has
   * expired its lease.
   */
  onPartitioned = (): void => {};
  #count = 0;
  #stampedAt = 0;
  #stamp = '';

  /**
   * Whether this node's lease is certainly still valid. Without it the node may have missed a ban, so it serves no one.
   */
  get holdsLease(): boolean {
    return this.leasedUntil === Infinity || performance.now() < this.leasedUntil;
  }

  /**
   * Returns an id that is unique across all calls and runs. Ids sort by time, and those of one run in the order of
   * issue, unless the clock has been set back in between.
   */
  nextId(): string {
    const now = timeAfter(this.#stampedAt);
    if (now !== this.#stampedAt) [this.#stampedAt, this.#stamp] = [now, sortableNumber(now)];
    return this.#stamp + sortableNumber(this.#count++) + this.id;
  }

  issued(id: string): boolean {
    return id.endsWith(this.id);
  }

  /** Whether the run that issued `id` is still alive. A crash leaves the ids of a dead run behind in the store. */
  isAlive(id: string): boolean {
    return this.issued(id) || this.peers.has(id.slice(-this.id.length));
  }
}
