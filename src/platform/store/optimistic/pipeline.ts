import { FadingMap } from '../../../lib/fading-map.js';
import type { SharedEngine } from '../engine.js';
import { Dispatcher } from './dispatcher.js';
import {
  type Conflict,
  FOLLOWED_CONFLICT,
  Footprint,
  independentGroups,
  merge,
  NO_ROW,
  type Proposal,
  rowVersionSource,
  type VersionedRow,
} from './proposal.js';

const MAX_STATEMENTS_IN_FLIGHT = 4;
/** A statement takes no further proposal once it has this many rows, or this many bytes. */
const STATEMENT_ROWS = 500;
const STATEMENT_BYTES = 4 * 1024 * 1024;
const KEEP_COMMITTED_MS = 500;

interface Pending {
  readonly proposal: Proposal;
  resolve(conflict: Conflict | undefined): void;
  reject(error: unknown): void;
}

/** Overlapping proposals in one statement, merged into one. They commit together or not at all. */
interface Group {
  readonly members: readonly Pending[];
  readonly proposal: Proposal;
  /** The groups in earlier statements without whose commit this group cannot commit. */
  readonly predecessors: Set<Group>;
  isAnswered?: true;
}

interface Statement {
  readonly groups: Set<Group>;
  readonly footprint: Footprint;
  /** Resolves once each of the statement's groups has been answered. */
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
  /** The rows that this pipeline has just committed. They correct a read that was under way at the time. */
  readonly #recent = new FadingMap<string, { row: VersionedRow; committedAt: number }>(KEEP_COMMITTED_MS);
  readonly #dispatcher = new Dispatcher(MAX_STATEMENTS_IN_FLIGHT, () => this.#send());

  constructor(readonly engine: SharedEngine) {}

  /** The row that a proposal must build on, if it is newer than what a read that began at `readAt` has found. */
  newerRow(key: string, readAt: number): VersionedRow | undefined {
    const recent = this.#recent.get(key);
    return this.#uncommitted.get(key) ?? (recent && recent.committedAt >= readAt ? recent.row : undefined);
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
    const statement: Statement = { groups: new Set(), footprint: new Footprint() };
    for (const members of independentGroups(this.#nextBatch())) {
      const proposal = merge(members.map((member) => member.proposal));
      const predecessors = this.#provenPredecessors(proposal);
      if (!predecessors) continue;
      statement.groups.add({ members, proposal, predecessors });
      statement.footprint.add(proposal);
    }
    if (statement.groups.size === 0) return undefined;
    const sent = new Set([...statement.groups].flatMap(({ members }) => members));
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
   * The groups in flight that a proposal overlaps, or `undefined` if it must wait for them. Statements can overtake each
   * other, so it need not wait only if it has read what they write: it then conflicts unless they have committed.
   */
  #provenPredecessors(proposal: Proposal): Set<Group> | undefined {
    const predecessors = new Set<Group>();
    for (const { groups, footprint } of [...this.#statements].reverse()) {
      if (!footprint.overlaps(proposal)) continue;
      const own = new Footprint();
      own.add(proposal);
      for (const group of groups) {
        if (predecessors.has(group) || !own.overlaps(group.proposal)) continue;
        if (!hasReadFrom(proposal, group.proposal)) return undefined;
        for (const earlier of [group, ...group.predecessors]) if (!earlier.isAnswered) predecessors.add(earlier);
      }
    }
    return predecessors;
  }

  async #commit(statement: Statement): Promise<void> {
    const groups = [...statement.groups];
    const earlier = [...this.#statements].filter((other) =>
      groups.some(({ predecessors }) => [...predecessors].some((group) => other.groups.has(group))),
    );
    const committing = this.engine.commit(groups.map(({ proposal }) => proposal));
    // Callers rely on being answered in order, and the answers of two connections may arrive in any.
    const [result] = await Promise.allSettled([committing, ...earlier.map(({ ended }) => ended)]);
    this.#statements.delete(statement);
    const failed: Group[] = [];
    for (const [i, group] of groups.entries()) {
      group.isAnswered = true;
      group.predecessors.clear();
      if (!statement.groups.has(group)) continue;
      const staleKeys = result.status === 'fulfilled' ? (result.value[i] as string[]) : undefined;
      if (staleKeys?.length === 0) this.#answerCommitted(group);
      else {
        for (const key of staleKeys ?? group.proposal.writes.keys()) this.#recent.delete(key);
        for (const [n, { resolve, reject }] of group.members.entries())
          if (staleKeys) resolve(n === 0 ? { staleKeys } : FOLLOWED_CONFLICT);
          else reject((result as PromiseRejectedResult).reason);
        failed.push(group);
      }
    }
    if (failed.length > 0) this.#failFollowers(failed, result.status === 'fulfilled');
  }

  #answerCommitted({ proposal, members }: Group): void {
    const committedAt = performance.now();
    for (const [key, row] of proposal.writes) {
      if (this.#uncommitted.get(key) === row) this.#uncommitted.delete(key);
      this.#recent.set(key, { row, committedAt });
    }
    for (const { resolve } of members) resolve(undefined);
  }

  /**
   * Answers with a conflict whatever comes after the failed groups and overlaps them. A follower that is in flight can
   * be answered only if they have `conflicted`, since a group whose outcome is unknown may have committed.
   */
  #failFollowers(failed: Group[], conflicted: boolean): void {
    const lost = new Footprint();
    for (const { proposal } of failed) lost.add(proposal);
    const fail = ({ proposal, resolve }: Pending): void => {
      lost.add(proposal);
      resolve(FOLLOWED_CONFLICT);
    };
    this.#uncommitted.clear();
    for (const { groups, footprint } of this.#statements) {
      for (const group of groups) {
        if (conflicted && failed.some((other) => group.predecessors.has(other))) {
          groups.delete(group);
          footprint.remove(group.proposal);
          for (const member of group.members) fail(member);
        } else this.#addUncommitted(group.proposal);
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
