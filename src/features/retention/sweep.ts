import { heads, Log } from '../../core/log/log.js';
import type { Job, Queue } from '../../platform/jobs/queue.js';
import type { WriteTx } from '../../platform/store/batch.js';
import { unlessDamaged } from '../../platform/store/damage.js';
import { EVERY_OWNER, Table } from '../../platform/store/keys.js';
import { skipDamage } from '../../platform/store/store.js';
import { clearExpiredClaims, clearExpiredRows } from './expired-rows.js';
import type { RetentionContext } from './settings.js';
import { retentionOf, trim } from './trim.js';

/** How many logs one job sweeps. */
const LOGS_PER_JOB = 1000;
/**
 * How many times a log is checked for expired rows within their lifetime. It is not done in every sweep, because
 * finding them means reading the unexpired rows too.
 */
const VISITS_PER_LIFETIME = 4;

interface SweepJob {
  /** The id of the sweep. A job whose ticket is not the one in `schedules` does nothing. */
  ticket: string;
  /** How many sweeps came before this one. It decides which logs are checked for expired rows. */
  number: number;
  /** The id of the last log that the previous job of this sweep covered. */
  after: string;
}

/**
 * One row, which names the current sweep by its `ticket`. Jobs with any other ticket do nothing, so a cluster runs only
 * one sweep.
 */
export const schedules = new Table<{ ticket: string; number: number; dueAt: number }>('sweep', {
  owner: 'sweep',
  onErase: { keep: 'The rows are about no user.' },
});
const schedule = schedules.at('sweep');

export const sweepQueue: Queue<SweepJob> = { name: 'sweep', concurrency: 1 };

function scheduleSweep(
  { jobs, node, config }: Pick<RetentionContext, 'config' | 'jobs' | 'node'>,
  tx: WriteTx,
  number: number,
): void {
  const [ticket, dueAt] = [node.nextId(), Date.now() + config.retention.sweepMs];
  tx.put(schedule, { ticket, number, dueAt });
  jobs.add(tx, sweepQueue, { ticket, number, after: '' }, { dueAt });
}

/** Makes sure that a sweep is scheduled, and is due no later than the current `retention.sweepMs` allows. */
export async function ensureSweepScheduled(
  context: Pick<RetentionContext, 'config' | 'jobs' | 'node' | 'store'>,
): Promise<void> {
  const ensured = context.store.transact([schedule], (tx, [next]) => {
    if (!next || next.dueAt > Date.now() + context.config.retention.sweepMs)
      scheduleSweep(context, tx, next?.number ?? 0);
    return true;
  });
  if (!(await unlessDamaged(ensured))) await context.store.write((tx) => scheduleSweep(context, tx, 0));
}

export async function sweep(
  context: Pick<RetentionContext, 'config' | 'hooks' | 'jobs' | 'kinds' | 'listIndex' | 'node' | 'store'>,
  { payload, signal, finish }: Job<SweepJob>,
): Promise<void> {
  const { config, store, jobs } = context;
  const { ticket, number, after } = payload;
  if ((await store.get(schedule))?.ticket !== ticket) return;
  const pace = async (chunks: AsyncGenerator<void>): Promise<void> => {
    do {
      await jobs.pacer.wait();
      signal.throwIfAborted();
    } while (!(await chunks.next()).done);
  };
  if (after === '' && number % sweepsPerVisit(config, config.idempotencyWindowMs) === 0)
    await pace(clearExpiredClaims(context));
  const rows = await store.scan(heads, EVERY_OWNER, { after, limit: LOGS_PER_JOB, onDamage: skipDamage });
  for (const { key, value: head } of rows) {
    const log = new Log(key);
    await unlessDamaged(pace(trim(context, log, head)));
    if (isDueForCleanup(context, log, number)) await unlessDamaged(pace(clearExpiredRows(context, log)));
  }
  await finish([schedule], (tx, [next]) => {
    if (next?.ticket !== ticket) return;
    if (rows.length < LOGS_PER_JOB) scheduleSweep(context, tx, number + 1);
    else jobs.add(tx, sweepQueue, { ticket, number, after: rows.at(-1)?.key as string });
  });
}

/**
 * Whether the sweep with this number clears a log's expired rows. Logs are spread over the sweeps by their ids, so that
 * each sweep has a similar share.
 */
function isDueForCleanup(
  context: Pick<RetentionContext, 'config' | 'hooks' | 'kinds'>,
  log: Log,
  number: number,
): boolean {
  const { config, hooks } = context;
  const lifetimeMs = Math.min(
    config.offlineWindowMs,
    retentionOf(context, log),
    ...hooks.onSweep.map(({ lifetimeMs }) => lifetimeMs),
  );
  const offset = Buffer.from(log.id).reduce((sum, byte) => sum + byte, 0);
  return (number + offset) % sweepsPerVisit(config, lifetimeMs) === 0;
}

function sweepsPerVisit({ retention }: RetentionContext['config'], lifetimeMs: number): number {
  return Math.ceil(lifetimeMs / VISITS_PER_LIFETIME / retention.sweepMs);
}
