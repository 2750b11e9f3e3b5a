// The keys in this folder are the texts of `StoreKey`s, so that they can be compared in maps and sent to another node.

import { randomInt } from 'node:crypto';

/** A row with its row version, which is different after each write. A row that does not exist has `NO_ROW`. */
export interface VersionedRow {
  readonly version: number;
  readonly bytes: Uint8Array | null;
}

export const NO_ROW = 0;
/** The row version of every row that a migration or a transfer has written. */
export const COPIED_ROW = 1;
/** A row version that no row has, so a proposal that expects it conflicts. */
const NO_SUCH_VERSION = -1;

/** A write that the database never sees. It makes the proposals that have it under one key overlap, and so keep their order. */
export const ORDER_ONLY: VersionedRow = { version: -2, bytes: null };

/** Writes that may commit only if the rows from which they were decided still have the row versions that were read. */
export interface Proposal {
  readonly reads: Map<string, number>;
  readonly writes: Map<string, VersionedRow>;
}

/** The answer to a proposal that has not committed, and never will. */
export interface Conflict {
  /** The rows that another node has changed. There are none if the proposal only followed one that conflicted. */
  readonly staleKeys: readonly string[];
}

export const FOLLOWED_CONFLICT: Conflict = { staleKeys: [] };

/** Returns a function that gives a new row version each time. It starts at random, so that nodes need not agree on one. */
export function rowVersionSource(): () => number {
  let last = randomInt(COPIED_ROW, 2 ** 48);
  return () => ++last;
}

/** Joins proposals, each of which was decided on the writes of those before it, into one that has their effect. */
export function merge(proposals: readonly Proposal[]): Proposal {
  if (proposals.length === 1) return proposals[0] as Proposal;
  const merged: Proposal = { reads: new Map(), writes: new Map() };
  for (const { reads, writes } of proposals) {
    for (const [key, version] of reads) {
      const written = merged.writes.get(key);
      const agrees = (written?.version ?? merged.reads.get(key) ?? version) === version;
      if (!written || !agrees) merged.reads.set(key, agrees ? version : NO_SUCH_VERSION);
    }
    for (const [key, row] of writes) merged.writes.set(key, row);
  }
  return merged;
}

/** Splits items into the smallest bundles between which no row that one of them writes is shared. Each keeps their order. */
export function independentBundles<Item extends { proposal: Proposal }>(items: readonly Item[]): Item[][] {
  const parents = items.map((_, i) => i);
  const rootOf = (i: number): number => {
    let root = i;
    while (parents[root] !== root) root = parents[root] as number;
    parents[i] = root;
    return root;
  };
  const writers = new Map<string, number>();
  for (const [i, { proposal }] of items.entries()) for (const key of proposal.writes.keys()) writers.set(key, i);
  const join = (i: number, keys: Iterable<string>): void => {
    for (const key of keys) parents[rootOf(i)] = rootOf(writers.get(key) ?? i);
  };
  for (const [i, { proposal }] of items.entries()) {
    join(i, proposal.reads.keys());
    join(i, proposal.writes.keys());
  }
  const bundles = new Map<number, Item[]>();
  for (const [i, item] of items.entries()) bundles.get(rootOf(i))?.push(item) ?? bundles.set(rootOf(i), [item]);
  return [...bundles.values()];
}

/** The rows that some proposals read and write. */
export class Footprint {
  /** How many of the proposals read each key. */
  readonly #reads = new Map<string, number>();
  readonly #writes = new Map<string, number>();

  get isEmpty(): boolean {
    return this.#reads.size + this.#writes.size === 0;
  }

  add(proposal: Proposal): void {
    this.#count(proposal, 1);
  }

  remove(proposal: Proposal): void {
    this.#count(proposal, -1);
  }

  /**
   * Whether the order of `proposal` and these proposals matters, because one writes a row that the other uses. `ignored`
   * holds some of these proposals, which do not count.
   */
  overlaps({ reads, writes }: Proposal, ignored = NO_FOOTPRINT): boolean {
    for (const key of reads.keys()) if (hasMore(this.#writes, ignored.#writes, key)) return true;
    for (const key of writes.keys())
      if (hasMore(this.#writes, ignored.#writes, key) || hasMore(this.#reads, ignored.#reads, key)) return true;
    return false;
  }

  #count({ reads, writes }: Proposal, change: number): void {
    for (const key of reads.keys()) addTo(this.#reads, key, change);
    for (const key of writes.keys()) addTo(this.#writes, key, change);
  }
}

const NO_FOOTPRINT: Footprint = new Footprint();

function hasMore(counts: Map<string, number>, others: Map<string, number>, key: string): boolean {
  const count = counts.get(key);
  return count !== undefined && count > (others.get(key) ?? 0);
}

function addTo(counts: Map<string, number>, key: string, change: number): void {
  const count = (counts.get(key) ?? 0) + change;
  if (count === 0) counts.delete(key);
  else counts.set(key, count);
}
