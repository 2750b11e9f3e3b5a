import { WaitGroup } from '../../../lib/wait-group.js';
import type { Batch, Change } from '../batch.js';
import { type Committer, commitError } from '../committer.js';
import type { DamageRecord } from '../damage.js';
import type { SharedEngine } from '../engine.js';
import { RowMap } from '../row-map.js';
import { Attempt, type Read } from './attempt.js';
import { Dispatcher } from './dispatcher.js';
import type { Forwarder, ForwarderFactory, Route, Turn } from './forwarder.js';
import { CommitPipeline } from './pipeline.js';
import { type Conflict, Footprint, merge, type Proposal, type VersionedRow } from './proposal.js';

/** How many changes may be between their read and their commit. It bounds the work that one conflict can undo. */
const MAX_ACTIVE = 2000;
const MAX_READS_IN_FLIGHT = 3;
const KEYS_PER_READ = 2000;
/** A turn's changes become one proposal, which must fit a statement of the usual size. */
const CHANGES_PER_TURN = 50;
/** A change that is still conflicting after this long fails. */
const MAX_CONFLICTS_MS = 10_000;

/** A turn that has been asked for, or that has come, with the changes whose keys it was asked for. */
interface TurnRequest {
  readonly attempts: Set<Attempt>;
  turn?: Turn;
}

/** The changes that have run in one turn, and what they have written. */
interface TurnWork {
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
  #active = 0;
  /** The changes that wait to become active. */
  readonly #backlog: Attempt[] = [];
  /** The active changes that wait for a read to be sent. */
  readonly #unread: Attempt[] = [];
  /** The active changes that are not proposed at the moment. */
  #waiting: Attempt[] = [];
  /** The rows of the proposals that await an answer, by route. Those in this node's own pipeline have none. */
  readonly #proposed = new Map<Route | undefined, Footprint>();
  readonly #turns = new Map<Route, TurnRequest>();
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
      for (const attempt of this.#backlog.splice(0, MAX_ACTIVE - this.#active)) {
        this.#active++;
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

  /** Runs and proposes each waiting change that can go ahead, oldest first, and asks for the turns that others need. */
  #advance(): void {
    const all = this.#waiting.sort((a, b) => a.order - b.order);
    /** The keys of the changes that stay behind, which no later change may use. */
    const held = new Set<string>();
    const work = new Map<Route, TurnWork>();
    const wanted = new Map<Route, Attempt[]>();
    this.#waiting = [];
    for (const [i, attempt] of all.entries()) {
      // A change that has never run could write any row, so none goes ahead of it while it is being read.
      if (!attempt.read && attempt.firstConflictAt === undefined) {
        this.#waiting.push(...all.slice(i));
        break;
      }
      const route = this.#forwarder?.routeFor(attempt.staleKeys.concat(attempt.keys));
      const keys = attempt.keys.concat(attempt.writtenKeys);
      const mayRun = attempt.read !== undefined && !keys.some((key) => held.has(key));
      const request = route && this.#turns.get(route);
      const hasTurn = request?.turn !== undefined && request.attempts.has(attempt);
      if (mayRun && (!route || hasTurn) && this.#run(attempt, route, held, work)) continue;
      // A change that is held back by one on its own route goes in the same turn.
      if (route && attempt.read && (!request || request.turn) && (wanted.has(route) || (mayRun && !hasTurn)))
        wanted.get(route)?.push(attempt) ?? wanted.set(route, [attempt]);
      for (const key of attempt.keys.concat(attempt.writtenKeys)) held.add(key);
      this.#waiting.push(attempt);
    }
    this.#endTurns(work);
    for (const [route, attempts] of wanted) this.#askForTurn(route, attempts.slice(0, CHANGES_PER_TURN));
  }

  /** Runs a change and proposes it, or adds it to its turn's work. Returns false if it turns out to have to wait. */
  #run(attempt: Attempt, route: Route | undefined, held: Set<string>, work: Map<Route, TurnWork>): boolean {
    const pipeline = this.#pipeline;
    const turn = route && this.#turns.get(route)?.turn;
    const inTurn = route && (work.get(route) ?? { runs: [], written: new Map<string, VersionedRow>() });
    this.applying = attempt.batch;
    const proposal = attempt.run(
      (key, readAt) => (inTurn ? (inTurn.written.get(key) ?? turn?.rows.get(key)) : pipeline.newerRow(key, readAt)),
      pipeline.newRowVersion(),
    );
    this.applying = undefined;
    if (attempt.writtenKeys.some((key) => held.has(key))) return false;
    for (const [other, footprint] of this.#proposed) if (other !== route && footprint.overlaps(proposal)) return false;
    if (!this.#proposed.has(route)) this.#proposed.set(route, new Footprint());
    this.#proposed.get(route)?.add(proposal);
    if (!inTurn) this.#follow(pipeline.propose(proposal), route, [[attempt, proposal]]);
    else {
      work.set(route, inTurn);
      inTurn.runs.push([attempt, proposal]);
      for (const [key, row] of proposal.writes) inTurn.written.set(key, row);
    }
    return true;
  }

  #askForTurn(route: Route, attempts: Attempt[]): void {
    const request: TurnRequest = { attempts: new Set(attempts) };
    const readAt = Math.min(...attempts.map(({ read }) => (read as Read).startedAt));
    this.#turns.set(route, request);
    void route.takeTurn([...new Set(attempts.flatMap(({ keys }) => keys))], readAt).then(
      (turn) => {
        if (turn) request.turn = turn;
        else this.#turns.delete(route);
        this.#scheduleAdvance();
      },
      (cause) => {
        this.#turns.delete(route);
        this.#failWaiting(request.attempts, cause);
      },
    );
  }

  #endTurns(work: Map<Route, TurnWork>): void {
    for (const [route, { turn }] of this.#turns) {
      if (!turn) continue;
      this.#turns.delete(route);
      const runs = work.get(route)?.runs;
      if (runs) this.#follow(turn.propose(merge(runs.map(([, proposal]) => proposal))), route, runs);
      else turn.pass();
    }
  }

  /** Settles the changes of a proposal when it is answered, or starts them again. */
  #follow(answer: Promise<Conflict | undefined>, route: Route | undefined, runs: TurnWork['runs']): void {
    const each = (handle: (attempt: Attempt) => void): void => {
      const footprint = this.#proposed.get(route);
      for (const [attempt, proposal] of runs) {
        footprint?.remove(proposal);
        handle(attempt);
      }
      if (footprint?.isEmpty) this.#proposed.delete(route);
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
    attempt.firstConflictAt ??= performance.now();
    if (performance.now() - attempt.firstConflictAt > MAX_CONFLICTS_MS) {
      this.#fail(attempt, new Error('other nodes kept changing the rows of a transaction'));
      return;
    }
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
    this.#active--;
    this.uncommitted--;
    this.#unsettled.end();
    this.#scheduleAdvance();
  }
}
