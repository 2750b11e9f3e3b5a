import type { Grant, LeaderLink } from '../../store/optimistic/forwarder.js';
import { type Conflict, FOLLOWED_CONFLICT, type Proposal } from '../../store/optimistic/proposal.js';
import type { Fence } from './fences.js';
import { type Message, packProposal, type Send, unpackRows } from './messages.js';

export interface LinkDeps {
  readonly send: Send;
  /** The node that should commit the changes to an owner's rows now. */
  leaderOf(owner: string): string;
  /** Returns the id of a new grant, whose messages are to go to `link`. */
  newGrantId(link: BusLink): number;
  forgetGrant(id: number): void;
}

interface Forwarded {
  readonly id: number;
  /** The row version that the proposal gives the fence. */
  readonly version: number;
  resolve(conflict: Conflict | undefined): void;
  reject(error: unknown): void;
}

/** Takes this node's changes to one owner's contended rows to their leader, and finds out what became of them. */
export class BusLink implements LeaderLink {
  leader = '';
  /** When the link last sent something to its leader after a pause, or heard from it. */
  activeAt = performance.now();
  /** The grant that has been asked for, until it has ended. */
  #grant: { id: number; resolve?(grant: Grant | undefined): void } | undefined;
  /** The proposals that await their verdicts, oldest first. */
  #forwarded: Forwarded[] = [];
  #revoking: Promise<void> | undefined;

  /** `key` is the contended row that the link is in use for. */
  constructor(
    private readonly deps: LinkDeps,
    private readonly owner: string,
    public key: string,
    readonly fence: Fence,
  ) {}

  /** Whether the link expects a message from its leader. */
  get isWaiting(): boolean {
    return !this.#revoking && (this.#grant?.resolve !== undefined || this.#forwarded.length > 0);
  }

  get isIdle(): boolean {
    return !this.#revoking && !this.#grant && this.#forwarded.length === 0;
  }

  async requestGrant(keys: readonly string[], readAt: number): Promise<Grant | undefined> {
    const { deps, key } = this;
    if (this.fence.version === undefined) await this.#revoke();
    // The leader changes only between proposals, since the new one would not know the rows that those have written.
    if (this.#forwarded.length === 0) {
      this.leader = deps.leaderOf(this.owner);
      this.activeAt = performance.now();
    }
    const id = deps.newGrantId(this);
    return new Promise((resolve) => {
      this.#grant = { id, resolve };
      deps.send(this.leader, { type: 'ask', id, key, keys, readAgeMs: performance.now() - readAt });
    });
  }

  onGrant({ id, rows }: Message<'grant'>): void {
    const asked = this.#grant;
    if (asked?.id !== id) return;
    this.activeAt = performance.now();
    this.#grant = { id };
    asked.resolve?.({
      rows: unpackRows(rows),
      propose: (proposal) => this.#propose(id, proposal),
      pass: () => this.#grant?.id === id && this.#dropGrant(),
    });
  }

  onVerdict({ id, verdict, staleKeys = [] }: Message<'verdict'>): void {
    const index = this.#forwarded.findIndex((forwarded) => forwarded.id === id);
    if (index < 0 || this.#revoking) return;
    this.activeAt = performance.now();
    if (verdict === 'committed') this.#answerCommitted(index + 1);
    else if (verdict === 'unknown' || staleKeys.includes(this.fence.key)) this.giveUp();
    else {
      // No later proposal can commit, since each expects the fence's row version from the one before.
      this.#dropGrant();
      for (const [i, { resolve }] of this.#take(index, Infinity).entries())
        resolve(i === 0 ? { staleKeys } : FOLLOWED_CONFLICT);
    }
  }

  /** Stops waiting for the leader, and learns from the database which proposals have committed. */
  giveUp(): void {
    this.#dropGrant();
    // A failure reaches the proposals' callers.
    if (this.#forwarded.length > 0) this.#revoke().catch(() => {});
  }

  #propose(id: number, proposal: Proposal): Promise<Conflict | undefined> {
    if (this.#grant?.id !== id) return Promise.resolve(FOLLOWED_CONFLICT);
    this.#grant = undefined;
    // The caller's proposal must not show the fence.
    const sent = { reads: new Map(proposal.reads), writes: new Map(proposal.writes) };
    const version = this.fence.attach(sent, this.#forwarded.at(-1)?.version ?? (this.fence.version as number));
    return new Promise((resolve, reject) => {
      this.#forwarded.push({ id, version, resolve, reject });
      this.deps.send(this.leader, { type: 'proposal', id, proposal: packProposal(sent) });
    });
  }

  #dropGrant(): void {
    const grant = this.#grant;
    if (!grant) return;
    this.#grant = undefined;
    this.deps.forgetGrant(grant.id);
    this.deps.send(this.leader, { type: 'proposal', id: grant.id });
    grant.resolve?.(undefined);
  }

  #revoke(): Promise<void> {
    this.#revoking ??= this.#revokeAndAnswer().finally(() => {
      this.#revoking = undefined;
    });
    return this.#revoking;
  }

  async #revokeAndAnswer(): Promise<void> {
    const before = this.fence.version;
    try {
      const found = await this.fence.revoke();
      const committed = this.#forwarded.findIndex(({ version }) => version === found) + 1;
      // Another node deletes this node's fences if it expires its lease.
      if (committed === 0 && found !== before && this.#forwarded.length > 0) throw new Error('a commit fence is lost');
      for (const [i, { resolve }] of this.#take(0, Infinity).entries())
        resolve(i < committed ? undefined : FOLLOWED_CONFLICT);
    } catch (error) {
      for (const { reject } of this.#take(0, Infinity)) reject(error);
      throw error;
    }
  }

  #answerCommitted(count: number): void {
    for (const { version, resolve } of this.#take(0, count)) {
      this.fence.version = version;
      resolve(undefined);
    }
  }

  #take(start: number, count: number): Forwarded[] {
    const taken = this.#forwarded.splice(start, count);
    for (const { id } of taken) this.deps.forgetGrant(id);
    return taken;
  }
}
