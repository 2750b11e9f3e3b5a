import type { StoreKey } from '../../platform/store/keys.js';
// A campaign's message that no device has acknowledged is withdrawn from its log when it expires, is cancelled or is
// replaced.

import type { Context } from '../../core/context.js';
import { adjustForRecall } from '../../core/conversations/unread-adjustments.js';
import { publishEntry } from '../../core/delivery/notices.js';
import { type Entry, isMessage, unloggedPosition } from '../../core/log/entries.js';
import type { Head } from '../../core/log/log.js';
import { isUndelivered } from '../../core/messages/tracking.js';
import type { Job, Queue } from '../../platform/jobs/queue.js';
import { SystemRef } from '../system-messages/index.js';
import {
  type Campaign,
  type CollapseRow,
  campaigns,
  collapseRowKey,
  EMPTY_FUNNEL,
  funnels,
  recipients,
} from './tables.js';

const CHUNK_USERS = 100;

interface SentMessage {
  user: string;
  seq: number;
}

/** Messages of earlier campaigns that a newer one with the same collapse key has replaced. */
export interface Replacement {
  account: string;
  replaced: (SentMessage & { campaign: string })[];
}

export const closings: Queue<string> = { name: 'campaignClose', concurrency: 4 };
export const replacements: Queue<Replacement> = { name: 'campaignReplace', concurrency: 2 };

/** Withdraws the undelivered messages of a campaign that has expired or been cancelled. */
export async function closeCampaign(
  context: Pick<Context, 'jobs' | 'listIndex' | 'router' | 'store'>,
  { payload: id, signal }: Job<string>,
): Promise<void> {
  const { store, jobs } = context;
  const row = (await store.get(campaigns.at(id))) as Campaign;
  for (let after = ''; ; ) {
    await jobs.pacer.wait();
    signal.throwIfAborted();
    const rows = await store.scan(recipients, id, { after, limit: CHUNK_USERS });
    if (rows.length === 0) return;
    await withdraw(
      context,
      id,
      row,
      rows.map(({ key, value }) => ({ user: key, seq: value })),
    );
    after = rows.at(-1)?.key as string;
  }
}

export async function withdrawReplaced(
  context: Pick<Context, 'listIndex' | 'router' | 'store'>,
  { payload: { account, replaced } }: Job<Replacement>,
): Promise<void> {
  for (const id of new Set(replaced.map(({ campaign }) => campaign))) {
    await withdraw(
      context,
      id,
      { account },
      replaced.filter(({ campaign }) => campaign === id),
    );
  }
}

function withdraw(
  { store, router, listIndex }: Pick<Context, 'listIndex' | 'router' | 'store'>,
  id: string,
  { account, collapseKey, state }: Pick<Campaign, 'account'> & Partial<Campaign>,
  all: SentMessage[],
): Promise<void> {
  const refs = all.map(({ user }) => new SystemRef(user, account));
  const collapseRowKeys = refs.map(({ log }) => collapseRowKey(log, collapseKey));
  const storeKeys = refs.flatMap(({ log }, i) => [log.head, log.at(all[i]?.seq as number), collapseRowKeys[i]]);
  return store.transact([funnels.at(id), ...storeKeys], (tx, [funnel = EMPTY_FUNNEL, ...values]) => {
    let count = 0;
    for (const [i, ref] of refs.entries()) {
      const [head, entry, newest] = values.slice(3 * i, 3 * i + 3) as [Head, Entry?, CollapseRow?];
      tx.delete(recipients.at(id, ref.user));
      if (newest?.campaign === id) tx.delete(collapseRowKeys[i] as StoreKey);
      if (!isMessage(entry) || !isUndelivered(entry)) continue;
      count++;
      ref.log.blank(tx, entry);
      if (entry.delivery) continue;
      adjustForRecall(tx, ref, entry);
      listIndex.logChanged(tx, ref);
      // A device may have the message, with its acknowledgement still in flight, so a recall is announced.
      const target = { ...entry, body: undefined, push: undefined, details: { recalled: true as const } };
      tx.afterCommit(() =>
        publishEntry(router, ref, { ...unloggedPosition(), kind: 'update', target: entry.seq, from: account }, target),
      );
      tx.put(ref.log.head, { ...head, irregular: Math.max(head.irregular ?? 0, entry.seq) });
    }
    if (state !== 'cancelled') tx.put(funnels.at(id), { ...funnel, expired: funnel.expired + count });
  });
}
