import type { PushOptions } from '../../../protocol/generated/types.js';
import type { Context } from '../../core/context.js';
import type { ConversationRef } from '../../core/conversations/ref.js';
import type { Queue } from '../../platform/jobs/queue.js';
import type { WriteTx } from '../../platform/store/batch.js';
import { compound, type StoreKey, sortableNumber, Table } from '../../platform/store/keys.js';
import { MAX_CONCURRENCY } from './providers/adapter.js';
import { type Outcome, outcomeKey, outcomes, pushOwnerOf } from './tables.js';

/** The most pending pushes that a collapse group holds. Older ones would be sent only if all of these were recalled. */
const MAX_PENDING = 10;
/**
 * The allowance for clock skew between nodes. A job that is due within this time may already be running on another
 * node, so it is not replaced by an earlier one.
 */
const CLOCK_SKEW_MS = 250;
/** The prefix of a scope that holds only one message, whose push never collapses with another. */
const SINGLE_SCOPE_PREFIX = '#';

/** A push that has not been sent yet. */
export interface PendingPush {
  seq: number;
  dueAt: number;
  /** This push replaces the notification of the message at `seq`, which has been recalled. */
  isRecall?: true;
}

/** The stored state of a collapse group. One job at a time sends the group's pushes, so that they keep their order. */
export interface CollapseGroupRow {
  /** The pending pushes. */
  waiting: PendingPush[];
  /** The group's current job. A job whose payload has any other `ticket` has been superseded, and does nothing. */
  job?: { ticket: string; dueAt: number };
  /** The earliest time for the next attempt: `push.burstMs` after an accepted push, or the back-off after a failure. */
  notBefore?: number;
  /** The number of consecutive attempts that the vendor has asked to retry, or that did not reach it. */
  failures?: number;
  /** The seq of the last push that the vendor accepted. */
  shown?: number;
}

/** The collapse groups, by `pushOwnerOf`, and then by user, device and scope. */
export const collapseGroups = new Table<CollapseGroupRow>('pushSlot', {
  owner: 'log',
  onErase: {
    custom: 'The rows of the logs that only the user reads are deleted. The rest expire after push.historyMs.',
  },
});

export interface PushJob {
  user: string;
  conversation: string;
  device: string;
  scope: string;
  /** Identifies the job, which does nothing unless the group's row has the same ticket. */
  ticket: string;
  provider: string;
  isBulk?: boolean;
  /** The lane that `BulkLanes` gave a bulk push. */
  bulkLane?: string;
}

/**
 * The queue of ordinary pushes. Bulk pushes have their own, so that a large group does not delay a private chat. In
 * both queues, each provider has its own lanes.
 */
export const pushes: Queue<PushJob> = { name: 'push', concurrency: MAX_CONCURRENCY };
export const bulkPushes: Queue<PushJob> = { name: 'bulkPush', concurrency: MAX_CONCURRENCY };

/**
 * The scope of a message's collapse group. Ordinary messages share the empty scope. A VoIP or silent push is kept apart
 * from them, so that a later message cannot replace it.
 */
export function scopeOf({ collapseKey, silent, voip }: PushOptions, seq: number): string {
  if (collapseKey !== undefined) return `${voip ? 'v' : silent ? 's' : 'k'}${collapseKey}`;
  return silent || voip ? SINGLE_SCOPE_PREFIX + sortableNumber(seq) : '';
}

/** The pushes to one device, from one conversation, that replace each other. Those with different scopes do not. */
export class CollapseGroup {
  readonly storeKey: StoreKey<CollapseGroupRow>;

  constructor(
    private readonly context: Pick<Context, 'jobs' | 'node'>,
    readonly ref: ConversationRef,
    readonly device: string,
    readonly scope: string,
  ) {
    this.storeKey = collapseGroups.at(pushOwnerOf(ref.log), compound(ref.user, device, scope));
  }

  /** The push options that can be inferred from the scope. A recall needs them, since it erases the message's own. */
  get options(): PushOptions {
    const { scope } = this;
    return scope === '' ? {} : { collapseKey: scope.slice(1), silent: !scope.startsWith('k') };
  }

  outcomeKeyOf(seq: number): StoreKey<Outcome> {
    return outcomes.at(pushOwnerOf(this.ref.log), outcomeKey(seq, this.ref.user, this.device));
  }

  /**
   * Adds a pending push to `row`. If the group is full, the lowest seq is dropped, but never the push that is due
   * first: otherwise a steady stream of messages would postpone the notification for ever.
   */
  add(tx: WriteTx, row: CollapseGroupRow, item: PendingPush): void {
    row.waiting = [...row.waiting, item].sort((a, b) => a.dueAt - b.dueAt || a.seq - b.seq);
    if (row.waiting.length <= MAX_PENDING) return;
    const oldest = row.waiting.slice(1).reduce((a, b) => (a.seq <= b.seq ? a : b));
    row.waiting = row.waiting.filter((other) => other !== oldest);
    if (!oldest.isRecall)
      tx.put(this.outcomeKeyOf(oldest.seq), { status: 'collapsed', at: Date.now(), scope: this.scope });
  }

  /**
   * Writes the row, and makes sure that a job is scheduled for its pending pushes. A row that is of no more use is
   * deleted.
   */
  save(tx: WriteTx, row: CollapseGroupRow, provider: string, bulkLane: string | undefined): void {
    const { jobs, node } = this.context;
    const dueAt = Math.max(row.notBefore ?? 0, Math.min(...row.waiting.map(({ dueAt }) => dueAt)), Date.now());
    if (dueAt < (row.job?.dueAt ?? Infinity) - CLOCK_SKEW_MS) {
      const { device, scope, ref } = this;
      row.job = { ticket: node.nextId(), dueAt };
      const isBulk = bulkLane !== undefined;
      const payload = {
        user: ref.user,
        conversation: ref.conversation,
        device,
        scope,
        ticket: row.job.ticket,
        provider,
        isBulk,
        bulkLane,
      };
      if (isBulk) jobs.add(tx, bulkPushes, payload, { dueAt, lane: `${provider}/${bulkLane}` });
      else jobs.add(tx, pushes, payload, { dueAt, lane: provider });
    }
    const isUnused = !row.job && (row.shown === undefined || this.scope.startsWith(SINGLE_SCOPE_PREFIX));
    if (isUnused) tx.delete(this.storeKey);
    else tx.put(this.storeKey, row);
  }
}
