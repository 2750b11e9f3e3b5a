import { HoldlineError } from '../../../protocol/errors.js';
import type { Batch, Change } from './batch.js';

/** Runs the changes of `Store.transact`, and commits them in batches. */
export interface Committer {
  /** How many changes wait for a commit, or are in one. */
  readonly uncommitted: number;
  /** The batch in which a transaction's callback is running at this moment, if one is. */
  readonly applying: Batch | undefined;
  add(change: Change): Promise<unknown>;
  /** Resolves when nothing is left to commit. */
  idle(): Promise<void>;
}

export const commitError = (cause: unknown): HoldlineError =>
  new HoldlineError('unavailable', 'the store could not commit; try again', { cause });
