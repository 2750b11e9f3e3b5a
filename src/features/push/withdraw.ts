import type { Job } from '../../platform/jobs/queue.js';
import { partsOf } from '../../platform/store/keys.js';
import { CollapseGroup } from './collapse-groups.js';
import type { PushContext } from './context.js';
import { outcomeKey, outcomes, pushOwnerOf } from './tables.js';
import { type FanOutJob, PAGE_SIZE, withdrawals } from './triggers.js';

/** Schedules the replacement of a recalled message's notification, for one page of the devices that may have it. */
export async function withdraw(
  context: Pick<PushContext, 'bulkLanes' | 'jobs' | 'kinds' | 'node' | 'store'>,
  { payload, finish }: Job<FanOutJob>,
): Promise<void> {
  const { seq, after = outcomeKey(seq) } = payload;
  const ref = context.kinds.ref(payload.user, payload.conversation);
  const rows = await context.store.scan(outcomes, pushOwnerOf(ref.log), {
    after,
    before: outcomeKey(seq + 1),
    limit: PAGE_SIZE,
  });
  const targets = rows.flatMap(({ key, value: { provider, scope = '' } }) => {
    const [, user, device] = partsOf(key) as [string, string, string];
    const recipientRef = context.kinds.ref(user, ref.idFor(user));
    return provider === undefined ? [] : [{ provider, group: new CollapseGroup(context, recipientRef, device, scope) }];
  });
  const isLarge = rows.length === PAGE_SIZE || payload.after !== undefined;
  const { bulkLanes } = context;
  const bulkLane = isLarge ? bulkLanes.ofLargeGroup(ref) : bulkLanes.ofSender(payload.user, targets.length);
  await finish(
    targets.map(({ group }) => group.storeKey),
    (tx, found) => {
      for (const [i, { group, provider }] of targets.entries()) {
        const row = found[i];
        // A pending push needs a replacement too, since it may be on its way to the vendor at this moment.
        if (!row || (row.shown !== seq && !row.waiting.some((item) => item.seq === seq))) continue;
        group.add(tx, row, { seq, dueAt: Date.now(), isRecall: true });
        group.save(tx, row, provider, bulkLane);
      }
      if (rows.length === PAGE_SIZE) context.jobs.add(tx, withdrawals, { ...payload, after: rows.at(-1)?.key });
    },
  );
}
