import { FadingMap } from '../../../lib/fading-map.js';
import type { SharedEngine } from '../engine.js';
import { Dispatcher } from './dispatcher.js';
import {
  type Conflict,
  FOLLOWED_CONFLICT,
  Footprint,
  independentBundles,
  merge,
  NO_ROW,
  type Proposal,
  rowVersionSource,
  type VersionedRow,
} from './proposal.js';

const MAX_STATEMENTS_IN_FLIGHT = 4;
/** A statement takes no further proposal once it has this many reads and writes, or this many bytes. */
const STATEMENT_ROWS = 900;
const STATEMENT_BYTES = 4 * 1024 * 1024;
const KEEP_COMMITTED_MS = 500;

interface Pending {
  readonly proposal: Proposal;
  resolve(conflict: Conflict | undefined): void;
  reject(error: unknown): void;
}

/** Overlapping proposals in one statement, merged into one. They commit together or not at all. */
interface Bundle {
  readonly members: readonly Pending[];
  readonly proposal: Proposal;
  /** The bundles in earlier statements without whose commit this bundle cannot commit. */
  readonly predecessors: Set<Bundle>;
  isAnswered?: true;
}

interface Statement {
  readonly bundles: Set<Bundle>;
  readonly footprint: Footprint;
  /** Resolves once each of the statement's bundles has been answered. */
  ended?: Promise<void>;
}

/**
 * Sends proposals to the database in batches, one statement for each, with several in flight. Proposals that overlap
 * commit in the order in which they came, and when one conflicts, so do those after it.
 */
export class CommitPipeline {
  readonly newRowVersion = rowVersionSource();
  #queue: Pending[] = [];
  /** The statements in flight, oldest first. */
  readonly #statements = new Set<Statement>();
  /** The newest write to each row among the proposals that have not been answered. */
  readonly #uncommitted = new Map<string, VersionedRow>();
  /** The rows that have just been committed by this node, or for it. They correct a read that began before that. */
  readonly #recent = new FadingMap<string, { row: VersionedRow; committedAt: number }>(KEEP_COMMITTED_MS);
  readonly #dispatcher = new Dispatcher(MAX_STATEMENTS_IN_FLIGHT, () => this.#send());

  constructor(readonly engine: SharedEngine) {}

  /** The row that a proposal must build on, if it is newer than what a read that began at `readAt` has found. */
  newerRow(key: string, readAt: number): VersionedRow | undefined {
    const recent = this.#recent.get(key);
    return this.#uncommitted.get(key) ?? (recent && recent.committedAt >= readAt ? recent.row : undefined);
  }

  /** Records what a leader has committed for this node, but for rows that this pipeline has written since `proposedAt`. */
  recordForwarded({ reads, writes }: Proposal, proposedAt: number): void {
    const committedAt = performance.now();
    for (const [key, row] of writes)
      if (reads.has(key) && !this.newerRow(key, proposedAt)) this.#recent.set(key, { row, committedAt });
  }

  /** Resolves with nothing once the proposal is durable, or with its conflict. It rejects if the outcome is unknown. */
  propose(proposal: Proposal): Promise<Conflict | undefined> {
    for (const [key, version] of proposal.reads)
      if ((this.#uncommitted.get(key)?.version ?? version) !== version) return Promise.resolve(FOLLOWED_CONFLICT);
    this.#addUncommitted(proposal);
    this.#dispatcher.wake();
    return new Promise((resolve, reject) => this.#queue.push({ proposal, resolve, reject }));
  }

  #send(): Promise<void> | undefined {
    const statement: Statement = { bundles: new Set(), footprint: new Footprint() };
    for (const members of independentBundles(this.#nextBatch())) {
      const proposal = merge(members.map((member) => member.proposal));
      const predecessors = this.#provenPredecessors(proposal);
      if (!predecessors) continue;
      statement.bundles.add({ members, proposal, predecessors });
      statement.footprint.add(proposal);
    }
    if (statement.bundles.size === 0) return undefined;
    const sent = new Set([...statement.bundles].flatMap(({ members }) => members));
    this.#queue = this.#queue.filter((pending) => !sent.has(pending));
    statement.ended = this.#commit(statement);
    this.#statements.add(statement);
    return statement.ended;
  }

  #nextBatch(): Pending[] {
    let [count, rows, bytes] = [0, 0, 0];
    for (const { proposal } of this.#queue) {
      rows += proposal.reads.size + proposal.writes.size;
      if (count > 0 && (rows > STATEMENT_ROWS || bytes > STATEMENT_BYTES)) break;
      for (const row of proposal.writes.values()) bytes += row.bytes?.length ?? 0;
      count++;
    }
    return this.#queue.slice(0, count);
  }

  /**
   * The bundles in flight that a proposal overlaps, or `undefined` if it must wait for them. Statements can overtake each
   * other, so it need not wait only if it has read what they write: it then conflicts unless they have committed.
   */
  #provenPredecessors(proposal: Proposal): Set<Bundle> | undefined {
    const predecessors = new Set<Bundle>();
    for (const { bundles, footprint } of [...this.#statements].reverse()) {
      if (!footprint.overlaps(proposal)) continue;
      const own = new Footprint();
      own.add(proposal);
      for (const bundle of bundles) {
        if (predecessors.has(bundle) || !own.overlaps(bundle.proposal)) continue;
        if (!hasReadFrom(proposal, bundle.proposal)) return undefined;
        for (const earlier of [bundle, ...bundle.predecessors]) if (!earlier.isAnswered) predecessors.add(earlier);
      }
    }
    return predecessors;
  }

  async #commit(statement: Statement): Promise<void> {
    const bundles = [...statement.bundles];
    const earlier = [...this.#statements].filter((other) =>
      bundles.some(({ predecessors }) => [...predecessors].some((bundle) => other.bundles.has(bundle))),
    );
    const committing = this.engine.commit(bundles.map(({ proposal }) => proposal));
    // Callers rely on being answered in order, and the answers of two connections may arrive in any.
    const [result] = await Promise.allSettled([committing, ...earlier.map(({ ended }) => ended)]);
    this.#statements.delete(statement);
    const failed: Bundle[] = [];
    for (const [i, bundle] of bundles.entries()) {
      bundle.isAnswered = true;
      bundle.predecessors.clear();
      if (!statement.bundles.has(bundle)) continue;
      const staleKeys = result.status === 'fulfilled' ? (result.value[i] as string[]) : undefined;
      if (staleKeys?.length === 0) this.#answerCommitted(bundle);
      else {
        for (const key of staleKeys ?? bundle.proposal.writes.keys()) this.#recent.delete(key);
        for (const [n, { resolve, reject }] of bundle.members.entries())
          if (staleKeys) resolve(n === 0 ? { staleKeys } : FOLLOWED_CONFLICT);
          else reject((result as PromiseRejectedResult).reason);
        failed.push(bundle);
      }
    }
    if (failed.length > 0) this.#failFollowers(failed, result.status === 'fulfilled');
  }

  #answerCommitted({ proposal, members }: Bundle): void {
    const committedAt = performance.now();
    for (const [key, row] of proposal.writes) {
      if (this.#uncommitted.get(key) === row) this.#uncommitted.delete(key);
      // Most rows that are written without being read are new entries, which no read can have been waiting for.
      if (proposal.reads.has(key)) this.#recent.set(key, { row, committedAt });
      else this.#recent.delete(key);
    }
    for (const { resolve } of members) resolve(undefined);
  }

  /**
   * Answers with a conflict whatever comes after the failed bundles and overlaps them. A follower that is in flight can
   * be answered only if they have `conflicted`, since a bundle whose outcome is unknown may have committed.
   */
  #failFollowers(failed: Bundle[], conflicted: boolean): void {
    const lost = new Footprint();
    for (const { proposal } of failed) lost.add(proposal);
    const fail = ({ proposal, resolve }: Pending): void => {
      lost.add(proposal);
      resolve(FOLLOWED_CONFLICT);
    };
    this.#uncommitted.clear();
    for (const { bundles, footprint } of this.#statements) {
      for (const bundle of bundles) {
        if (conflicted && failed.some((other) => bundle.predecessors.has(other))) {
          bundles.delete(bundle);
          footprint.remove(bundle.proposal);
          for (const member of bundle.members) fail(member);
        } else this.#addUncommitted(bundle.proposal);
      }
    }
    for (const pending of this.#queue.splice(0)) {
      if (lost.overlaps(pending.proposal)) fail(pending);
      else {
        this.#queue.push(pending);
        this.#addUncommitted(pending.proposal);
      }
    }
  }

  #addUncommitted({ writes }: Proposal): void {
    for (const [key, row] of writes) this.#uncommitted.set(key, row);
  }
}

/** Whether `later` has read a row that only `earlier` can have written. A deletion proves nothing. */
function hasReadFrom(later: Proposal, earlier: Proposal): boolean {
  for (const [key, version] of later.reads)
    if (version !== NO_ROW && earlier.writes.get(key)?.version === version) return true;
  return false;
}
