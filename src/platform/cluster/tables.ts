import { Table } from '../store/keys.js';

export interface Lease {
  /** How many times the node has renewed the lease. */
  beat: number;
  /** A counter that rises whenever notices to or from the node may have been lost. */
  losses: number;
  /** Whether the node's secrets have been checked against the others'. Until then, it does not count as a peer. */
  hasJoined: boolean;
  /** The hashes of the node's secrets, by name. */
  secrets: Record<string, string>;
  /** The hash of the node's `previousApiKey`. */
  previousApiKey?: string;
}

/** The lease of each cluster node, by node id. A standalone broker has none. */
export const leases = new Table<Lease>('lease', { owner: 'node', onErase: { keep: 'The rows are about no user.' } });

/** The rows that show which of a node's forwarded commits have taken effect. Keyed by node, then by a number. */
export const commitFences = new Table<true>('commitFence', {
  owner: 'node',
  onErase: { keep: 'The rows are about no user.' },
});
