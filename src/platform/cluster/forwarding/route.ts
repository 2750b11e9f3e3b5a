import type { Route, Turn } from '../../store/optimistic/forwarder.js';
import { type Conflict, FOLLOWED_CONFLICT, type Proposal } from '../../store/optimistic/proposal.js';
import { type Message, packProposal, type Send, unpackRows } from './messages.js';
import type { Ticket } from './tickets.js';

export interface RouteDeps {
  readonly send: Send;
  /** The node that should commit the changes to an owner's rows now. */
  leaderOf(owner: string): string;
  /** Returns the id of a new turn, whose messages are to go to `route`. */
  newTurnId(route: ForwardingRoute): number;
  forgetTurn(id: number): void;
}

interface Forwarded {
  readonly id: number;
  /** The row version that the proposal gives the ticket. */
  readonly version: number;
  resolve(conflict: Conflict | undefined): void;
  reject(error: unknown): void;
}

/** Takes this node's changes to one owner's contended rows to their leader, and finds out what became of them. */
export class ForwardingRoute implements Route {
  leader = '';
  /** When the route last sent something to its leader after a pause, or heard from it. */
  activeAt = performance.now();
  /** The turn that has been asked for, until it has ended. */
  #turn: { id: number; resolve?(turn: Turn | undefined): void } | undefined;
  /** The proposals that await their verdicts, oldest first. */
  #forwarded: Forwarded[] = [];
  #revoking: Promise<void> | undefined;

  /** `key` is the contended row that the route is in use for. */
  constructor(
    private readonly deps: RouteDeps,
    private readonly owner: string,
    public key: string,
    readonly ticket: Ticket,
  ) {}

  /** Whether the route expects a message from its leader. */
  get isWaiting(): boolean {
    return !this.#revoking && (this.#turn?.resolve !== undefined || this.#forwarded.length > 0);
  }

  get isIdle(): boolean {
    return !this.#revoking && !this.#turn && this.#forwarded.length === 0;
  }

  async takeTurn(keys: readonly string[], readAt: number): Promise<Turn | undefined> {
    const { deps, key } = this;
    if (this.ticket.version === undefined) {
      await this.#revoke();
      if (this.ticket.version === undefined) throw new Error('a commit ticket could not be written');
    }
    // The leader changes only between proposals, since the new one would not know the rows that those have written.
    if (this.#forwarded.length === 0) {
      this.leader = deps.leaderOf(this.owner);
      this.activeAt = performance.now();
    }
    const id = deps.newTurnId(this);
    return new Promise((resolve) => {
      this.#turn = { id, resolve };
      deps.send(this.leader, { type: 'ask', id, key, keys, readAgeMs: performance.now() - readAt });
    });
  }

  onTurn({ id, rows }: Message<'turn'>): void {
    const asked = this.#turn;
    if (asked?.id !== id) return;
    this.activeAt = performance.now();
    this.#turn = { id };
    asked.resolve?.({
      rows: unpackRows(rows),
      propose: (proposal) => this.#propose(id, proposal),
      pass: () => this.#turn?.id === id && this.#dropTurn(),
    });
  }

  onVerdict({ id, verdict, staleKeys = [] }: Message<'verdict'>): void {
    const index = this.#forwarded.findIndex((forwarded) => forwarded.id === id);
    if (index < 0 || this.#revoking) return;
    this.activeAt = performance.now();
    if (verdict === 'committed') this.#answerCommitted(index + 1);
    else if (verdict === 'unknown' || staleKeys.includes(this.ticket.key)) this.giveUp();
    else {
      // No later proposal can commit, since each expects the ticket's row version from the one before.
      this.#dropTurn();
      for (const [i, { resolve }] of this.#take(index, Infinity).entries())
        resolve(i === 0 ? { staleKeys } : FOLLOWED_CONFLICT);
    }
  }

  /** Stops waiting for the leader, and learns from the database which proposals have committed. */
  giveUp(): void {
    this.#dropTurn();
    if (this.#forwarded.length > 0) void this.#revoke();
  }

  #propose(id: number, proposal: Proposal): Promise<Conflict | undefined> {
    if (this.#turn?.id !== id) return Promise.resolve(FOLLOWED_CONFLICT);
    this.#turn = undefined;
    // The caller's proposal must not show the ticket.
    const sent = { reads: new Map(proposal.reads), writes: new Map(proposal.writes) };
    const version = this.ticket.attach(sent, this.#forwarded.at(-1)?.version ?? (this.ticket.version as number));
    return new Promise((resolve, reject) => {
      this.#forwarded.push({ id, version, resolve, reject });
      this.deps.send(this.leader, { type: 'proposal', id, proposal: packProposal(sent) });
    });
  }

  #dropTurn(): void {
    const turn = this.#turn;
    if (!turn) return;
    this.#turn = undefined;
    this.deps.forgetTurn(turn.id);
    this.deps.send(this.leader, { type: 'proposal', id: turn.id });
    turn.resolve?.(undefined);
  }

  #revoke(): Promise<void> {
    this.#revoking ??= this.#revokeAndAnswer().finally(() => {
      this.#revoking = undefined;
    });
    return this.#revoking;
  }

  async #revokeAndAnswer(): Promise<void> {
    const before = this.ticket.version;
    try {
      const found = await this.ticket.revoke();
      const committed = this.#forwarded.findIndex(({ version }) => version === found) + 1;
      // Another node deletes this node's tickets if it expires its lease.
      if (committed === 0 && found !== before && this.#forwarded.length > 0) throw new Error('a commit ticket is lost');
      for (const [i, { resolve }] of this.#take(0, Infinity).entries())
        resolve(i < committed ? undefined : FOLLOWED_CONFLICT);
    } catch (error) {
      for (const { reject } of this.#take(0, Infinity)) reject(error);
    }
  }

  #answerCommitted(count: number): void {
    for (const { version, resolve } of this.#take(0, count)) {
      this.ticket.version = version;
      resolve(undefined);
    }
  }

  #take(start: number, count: number): Forwarded[] {
    const taken = this.#forwarded.splice(start, count);
    for (const { id } of taken) this.deps.forgetTurn(id);
    return taken;
  }
}
