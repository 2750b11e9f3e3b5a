import type { Context } from '../../core/context.js';
import type { Job, Queue } from '../../platform/jobs/queue.js';
import { sizeOf } from './audience.js';
import { campaigns, plans } from './tables.js';

export const audienceCounts: Queue<string> = { name: 'campaignCount', concurrency: 2 };

/**
 * Counts a campaign's audience while the sending begins, which does not wait for it. Without the count, a campaign that
 * is under way or was cancelled would seem to have reached everyone.
 */
export async function recordAudienceSize(
  context: Pick<Context, 'jobs' | 'node' | 'store'>,
  { payload: id, signal, finish }: Job<string>,
): Promise<void> {
  const plan = await context.store.get(plans.at(id));
  if (!plan) return;
  const { users } = await sizeOf(context, plan.audience, signal);
  await finish([campaigns.at(id)], (tx, [row]) => {
    if (row) tx.put(campaigns.at(id), { ...row, audienceSize: row.audienceSize ?? users });
  });
}
