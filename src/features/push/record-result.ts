import { DAY_MS } from '../../lib/time.js';
import type { Job } from '../../platform/jobs/queue.js';
import type { CollapseGroup, CollapseGroupRow, PendingPush, PushJob } from './collapse-groups.js';
import type { PushContext } from './context.js';
import type { SendResult } from './providers/provider.js';
import type { Decision } from './recipient.js';
import { badgeKey, type Outcome } from './tables.js';

const FIRST_RETRY_MS = 1000;
const MAX_RETRY_MS = 300_000;
/** The cap on a vendor's `Retry-After`, so that one response cannot silence a conversation for longer. */
const MAX_RETRY_AFTER_MS = DAY_MS;
/** How long a push can be past its due time before the queue counts as the reason why it did not come. */
const OVERDUE_MS = 2000;
const STATUSES = { accepted: 'accepted', retry: 'retrying', dead: 'token_dead', failed: 'failed' } as const;

/** The result of one run of a collapse group's job: the pushes that it skipped, and the one that it tried to send. */
export interface RunResult {
  skipped: [PendingPush, Decision][];
  attempt?: {
    item: PendingPush;
    collapsed: PendingPush[];
    provider: string;
    result: SendResult;
    ignored: Outcome['ignored'];
  };
  /** The badge that the push has set, if the device can get badge updates. */
  badge?: number;
}

/** A pending push and its new outcome. If the outcome has `dueAt`, the push stays pending until then. */
type OutcomeChange = [PendingPush, Omit<Outcome, 'at'>];

/**
 * Finishes the job, and records its result in the collapse group and in the outcomes. The group's row is read again,
 * since more pushes may have been added during the run.
 */
export function recordResult(
  context: Pick<PushContext, 'config' | 'providers'>,
  job: Job<PushJob>,
  group: CollapseGroup,
  { skipped, attempt, badge }: RunResult,
): Promise<void> {
  const items = [...skipped.map(([item]) => item), ...(attempt ? [attempt.item, ...attempt.collapsed] : [])];
  const badgeRowKey = badge === undefined ? undefined : badgeKey(job.payload.user, group.device);
  const outcomeKeys = items.map(({ seq }) => group.outcomeKeyOf(seq));
  return job.finish([group.storeKey, badgeRowKey, ...outcomeKeys], (tx, [stored, badgeRow, ...before]) => {
    if (badgeRowKey) tx.put(badgeRowKey, { ...badgeRow, shown: badge ?? 0 });
    const row = (stored ?? { waiting: [] }) as CollapseGroupRow;
    if (row.job?.ticket === job.payload.ticket) row.job = undefined;
    const { failures, notBefore } = row;
    for (const [item, change] of [...skipped, ...(attempt ? applyAttempt(context, row, attempt) : [])]) {
      const { dueAt } = change;
      const isSame = (other: PendingPush): boolean => other.seq === item.seq && other.isRecall === item.isRecall;
      row.waiting = row.waiting.flatMap((other) =>
        !isSame(other) ? [other] : dueAt === undefined ? [] : [{ ...other, dueAt }],
      );
      const outcome = before[items.indexOf(item)] as Outcome | undefined;
      const attempts = item === attempt?.item ? (outcome?.attempts ?? 0) + 1 : outcome?.attempts;
      const delayedBy =
        change.status === 'delivered' || change.status === 'read'
          ? delayOf(outcome, { failures, notBefore })
          : undefined;
      if (!item.isRecall)
        tx.put(group.outcomeKeyOf(item.seq), { ...outcome, dueAt, ...change, attempts, delayedBy, at: Date.now() });
    }
    if (row.waiting.length === 0 && row.failures) [row.failures, row.notBefore] = [undefined, undefined];
    group.save(tx, row, attempt?.provider ?? job.payload.provider, job.payload.bulkLane);
  });
}

/**
 * What has kept a pending push from being sent. It is recorded when the user gets to the message first, since the push
 * would otherwise look as if it had never been needed.
 */
function delayOf(
  pending: Outcome | undefined,
  { failures, notBefore = 0 }: Pick<CollapseGroupRow, 'failures' | 'notBefore'>,
): Outcome['delayedBy'] {
  if (pending?.status === 'held') return 'quiet_hours';
  if (pending?.status === 'retrying') return 'vendor';
  // A push that was due later than it was planned had a grace period, so the user had the app open.
  if (pending?.dueAt === undefined || pending.dueAt > pending.at) return undefined;
  if (failures) return 'vendor';
  return Date.now() - Math.max(pending.dueAt, notBefore) > OVERDUE_MS ? 'queue' : undefined;
}

function applyAttempt(
  { config, providers }: Pick<PushContext, 'config' | 'providers'>,
  row: CollapseGroupRow,
  attempt: Required<RunResult>['attempt'],
): OutcomeChange[] {
  const { item, collapsed, provider, result, ignored } = attempt;
  const status = providers.has(provider) ? STATUSES[result.outcome] : 'provider_removed';
  const outcome = { status, provider, detail: result.detail, ignored } as const;
  if (result.outcome === 'retry') {
    row.failures = (row.failures ?? 0) + 1;
    const backOffMs = Math.min(MAX_RETRY_MS, FIRST_RETRY_MS * 2 ** (row.failures - 1)) * (0.5 + Math.random() / 2);
    row.notBefore = Math.ceil(Date.now() + Math.max(backOffMs, Math.min(result.afterMs ?? 0, MAX_RETRY_AFTER_MS)));
    return [[item, { ...outcome, dueAt: row.notBefore }]];
  }
  row.failures = undefined;
  if (result.outcome !== 'accepted') return [[item, outcome]];
  row.shown = item.isRecall ? undefined : item.seq;
  row.notBefore = Date.now() + config.push.burstMs;
  return [[item, outcome], ...collapsed.map((other): OutcomeChange => [other, { status: 'collapsed' }])];
}
