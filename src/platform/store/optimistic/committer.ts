import { WaitGroup } from '../../../lib/wait-group.js';
import type { Batch, Change } from '../batch.js';
import { type Committer, commitError } from '../committer.js';
import type { DamageRecord } from '../damage.js';
import type { SharedEngine } from '../engine.js';
import { RowMap } from '../row-map.js';
import { Attempt, type Read } from './attempt.js';
import { Dispatcher } from './dispatcher.js';
import type { Forwarder, ForwarderFactory, Grant, LeaderLink } from './forwarder.js';
import { CommitPipeline } from './pipeline.js';
import { type Conflict, merge, type Proposal, type VersionedRow } from './proposal.js';
import { ProposedRows } from './proposed-rows.js';

/** How many changes may be between their read and their commit. It bounds the work that one conflict can undo. */
const MAX_ACTIVE = 2000;
const MAX_READS_IN_FLIGHT = 3;
const KEYS_PER_READ = 2000;
/** A grant's changes become one proposal, which must fit a statement of the usual size. */
const CHANGES_PER_GRANT = 50;
/** An active change that still waits or conflicts after this long fails, so that an overloaded node can stop. */
const MAX_WAIT_MS = 10_000;

/** A grant that has been asked for, or that has come, with the changes whose keys it was asked for. */
interface GrantRequest {
  readonly attempts: Set<Attempt>;
  grant?: Grant;
}

/** The changes that have run under one grant, and what they have written. */
interface GrantWork {
  readonly runs: [Attempt, Proposal][];
  readonly written: Map<string, VersionedRow>;
}

/**
 * Commits changes to a database that other nodes write too, and holds no lock there between two requests. It reads a
 * change's rows, runs it, and proposes its writes. A change that conflicts starts again, and meanwhile only changes that
 * share no row with it go ahead.
 */
export class OptimisticCommitter implements Committer {
  applying: Batch | undefined;
  uncommitted = 0;
  readonly #pipeline: CommitPipeline;
  readonly #forwarder: Forwarder | undefined;
  #count = 0;

  /** The changes that wait to become active. */
  readonly #backlog: Attempt[] = [];
  /** The active changes that wait for a read to be sent. */
  readonly #unread: Attempt[] = [];
  /** The active changes that are not proposed at the moment. */
  #waiting: Attempt[] = [];
  readonly #proposed = new ProposedRows();
  readonly #grants = new Map<LeaderLink, GrantRequest>();
  readonly #scratch = new RowMap();
  readonly #unsettled = new WaitGroup();
  readonly #reads = new Dispatcher(MAX_READS_IN_FLIGHT, () => this.#read());
  #isAdvanceScheduled = false;

  constructor(
    private readonly engine: SharedEngine,
    forwarderFor: ForwarderFactory | undefined,
    private readonly onCommitUnknown: () => void,
    private readonly damage: DamageRecord,
  ) {
    this.#pipeline = new CommitPipeline(engine);
    this.#forwarder = forwarderFor?.(this.#pipeline);
  }

  idle(): Promise<void> {
    return this.#unsettled.wait();
  }

  add(change: Change): Promise<unknown> {
    const attempt = new Attempt(this.#count++, change, this.#scratch, this.damage);
    this.uncommitted++;
    this.#unsettled.begin();
    this.#backlog.push(attempt);
    this.#scheduleAdvance();
    // The read then starts in the same turn of the event loop as the change becomes active.
    this.#reads.wake();
    return attempt.outcome.promise;
  }

  #scheduleAdvance(): void {
    if (this.#isAdvanceScheduled) return;
    this.#isAdvanceScheduled = true;
    setImmediate(() => {
      this.#isAdvanceScheduled = false;
      const active = this.uncommitted - this.#backlog.length;
      for (const attempt of this.#backlog.splice(0, MAX_ACTIVE - active)) {
        attempt.activeAt = performance.now();
        this.#wait(attempt);
      }
      this.#advance();
    });
  }

  #wait(attempt: Attempt): void {
    this.#waiting.push(attempt);
    if (attempt.read) return;
    this.#unread.push(attempt);
    this.#reads.wake();
  }

  #read(): Promise<void> | undefined {
    const keys = new Set<string>();
    let count = 0;
    while (count < this.#unread.length && keys.size < KEYS_PER_READ)
      for (const key of (this.#unread[count++] as Attempt).keys) keys.add(key);
    if (count === 0) return undefined;
    const attempts = this.#unread.splice(0, count);
    const startedAt = performance.now();
    return this.engine.readVersions([...keys]).then(
      (rows) => {
        const read: Read = { startedAt, rows };
        for (const attempt of attempts) attempt.read = read;
        this.#scheduleAdvance();
      },
      (cause) => this.#failWaiting(new Set(attempts), cause),
    );
  }

  /** Runs and proposes each waiting change that can go ahead, oldest first, and asks for the grants that others need. */
  #advance(): void {
    const all = this.#waiting.sort((a, b) => a.order - b.order);
    /** The keys of the changes that stay behind, which no later change may use. */
    const held = new Set<string>();
    const work = new Map<LeaderLink, GrantWork>();
    const wanted = new Map<LeaderLink, Attempt[]>();
    const overdueAt = performance.now() - MAX_WAIT_MS;
    this.#waiting = [];
    for (const [i, attempt] of all.entries()) {
      if (attempt.activeAt < overdueAt) {
        this.#fail(attempt, new Error('a transaction waited too long for its rows'));
        continue;
      }
      // A change that has never run could write any row, so none goes ahead of it while it is being read.
      if (!attempt.read && !attempt.hasRun) {
        this.#waiting.push(...all.slice(i));
        break;
      }
      const link = this.#forwarder?.linkFor(attempt.staleKeys) ?? this.#forwarder?.linkFor(attempt.keys);
      const mayRun = attempt.read !== undefined && !attempt.usesAny(held);
      const request = link && this.#grants.get(link);
      const hasGrant = request?.grant !== undefined && request.attempts.has(attempt);
      if (mayRun && (!link || hasGrant) && this.#run(attempt, link, held, work)) continue;
      // A change that is held back by one on its own link runs under the same grant.
      if (link && attempt.read && (!request || request.grant) && (wanted.has(link) || (mayRun && !hasGrant)))
        wanted.get(link)?.push(attempt) ?? wanted.set(link, [attempt]);
      for (const key of attempt.keys.concat(attempt.writtenKeys)) held.add(key);
      this.#waiting.push(attempt);
    }
    this.#endGrants(work);
    for (const [link, attempts] of wanted) this.#askForGrant(link, attempts.slice(0, CHANGES_PER_GRANT));
  }

  /** Runs a change and proposes it, or adds it to its grant's work. Returns false if it turns out to have to wait. */
  #run(attempt: Attempt, link: LeaderLink | undefined, held: Set<string>, work: Map<LeaderLink, GrantWork>): boolean {
    const pipeline = this.#pipeline;
    const grant = link && this.#grants.get(link)?.grant;
    const inGrant = link && (work.get(link) ?? { runs: [], written: new Map<string, VersionedRow>() });
    this.applying = attempt.batch;
    const proposal = attempt.run(
      (key, readAt) => inGrant?.written.get(key) ?? grant?.rows.get(key) ?? pipeline.newerRow(key, readAt),
      pipeline.newRowVersion(),
    );
    this.applying = undefined;
    if (attempt.usesAny(held)) return false;
    if (this.#proposed.overlapsElsewhere(proposal, link)) return false;
    this.#proposed.add(proposal, link);
    if (!inGrant) this.#follow(pipeline.propose(proposal), link, [[attempt, proposal]]);
    else {
      work.set(link, inGrant);
      inGrant.runs.push([attempt, proposal]);
      for (const [key, row] of proposal.writes) inGrant.written.set(key, row);
    }
    return true;
  }

  #askForGrant(link: LeaderLink, attempts: Attempt[]): void {
    const request: GrantRequest = { attempts: new Set(attempts) };
    const readAt = Math.min(...attempts.map(({ read }) => (read as Read).startedAt));
    this.#grants.set(link, request);
    void link.requestGrant([...new Set(attempts.flatMap(({ keys }) => keys))], readAt).then(
      (grant) => {
        if (grant) request.grant = grant;
        else this.#grants.delete(link);
        this.#scheduleAdvance();
      },
      (cause) => {
        this.#grants.delete(link);
        this.#failWaiting(request.attempts, cause);
      },
    );
  }

  #endGrants(work: Map<LeaderLink, GrantWork>): void {
    for (const [link, { grant }] of this.#grants) {
      if (!grant) continue;
      this.#grants.delete(link);
      const runs = work.get(link)?.runs;
      if (runs) this.#follow(this.#forward(grant, merge(runs.map(([, proposal]) => proposal))), link, runs);
      else grant.pass();
    }
  }

  async #forward(grant: Grant, proposal: Proposal): Promise<Conflict | undefined> {
    const proposedAt = performance.now();
    const conflict = await grant.propose(proposal);
    if (!conflict) this.#pipeline.recordForwarded(proposal, proposedAt);
    return conflict;
  }

  /** Settles the changes of a proposal when it is answered, or starts them again. */
  #follow(answer: Promise<Conflict | undefined>, link: LeaderLink | undefined, runs: GrantWork['runs']): void {
    const each = (handle: (attempt: Attempt) => void): void => {
      for (const [attempt, proposal] of runs) {
        this.#proposed.remove(proposal, link);
        handle(attempt);
      }
    };
    answer.then(
      (conflict) => {
        if (conflict) this.#forwarder?.recordConflict(conflict);
        each((attempt) => (conflict ? this.#retry(attempt, conflict) : this.#succeed(attempt)));
      },
      (cause) => {
        this.onCommitUnknown();
        each((attempt) => this.#fail(attempt, cause));
      },
    );
  }

  #retry(attempt: Attempt, { staleKeys }: Conflict): void {
    attempt.staleKeys = staleKeys.filter((key) => attempt.keys.includes(key));
    attempt.forgetRead();
    this.#wait(attempt);
    this.#scheduleAdvance();
  }

  #succeed(attempt: Attempt): void {
    try {
      attempt.batch.committed();
    } catch (cause) {
      this.onCommitUnknown();
      attempt.batch.failed(commitError(cause));
    }
    this.#end();
  }

  #failWaiting(attempts: Set<Attempt>, cause: unknown): void {
    for (const attempt of this.#waiting.splice(0)) {
      if (attempts.has(attempt)) this.#fail(attempt, cause);
      else this.#waiting.push(attempt);
    }
    this.#scheduleAdvance();
  }

  #fail({ batch }: Attempt, cause: unknown): void {
    batch.failed(commitError(cause));
    this.#end();
  }

  #end(): void {
    this.uncommitted--;
    this.#unsettled.end();
    this.#scheduleAdvance();
  }
}
