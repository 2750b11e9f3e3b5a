import type { CommitPipeline } from './pipeline.js';
import type { Conflict, Proposal, VersionedRow } from './proposal.js';

/** One node's moment to decide its changes to a contended row, while the other nodes hold theirs back. */
export interface Grant {
  /** The rows that are newer than those which the node has read. */
  readonly rows: ReadonlyMap<string, VersionedRow>;
  /** Ends the grant with a proposal, and settles as `CommitPipeline.propose` does. */
  propose(proposal: Proposal): Promise<Conflict | undefined>;
  /** Ends the grant with no proposal. */
  pass(): void;
}

/** The way of one node's proposals to the node that commits them. They commit in order, and none after one that fails. */
export interface LeaderLink {
  /**
   * Waits for a grant. `keys` were read at `readAt`. It resolves with nothing if the grant must be asked for again,
   * and rejects if the database cannot be used.
   */
  requestGrant(keys: readonly string[], readAt: number): Promise<Grant | undefined>;
}

/**
 * Sends the changes to a row that several nodes contend for through one of them, so that they share a statement and
 * do not conflict. The database still checks every row version, so a wrong choice of node costs only time.
 */
export interface Forwarder {
  recordConflict(conflict: Conflict): void;
  /** The link for the first of these keys that is contended, if any is. */
  linkFor(keys: readonly string[]): LeaderLink | undefined;
}

export type ForwarderFactory = (pipeline: CommitPipeline) => Forwarder;
