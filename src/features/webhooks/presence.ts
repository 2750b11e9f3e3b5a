import { type Account, accounts, isOnline } from '../../core/accounts/accounts.js';
import type { Context } from '../../core/context.js';
import type { Outbox, WebhookEvent } from '../../core/events/outbox.js';
import type { Job, Queue } from '../../platform/jobs/queue.js';
import type { WriteTx } from '../../platform/store/batch.js';
import { compound, type StoreKeys, Table } from '../../platform/store/keys.js';
import { scanInChunks } from '../../platform/store/paging.js';

declare module '../../core/accounts/accounts.js' {
  interface Account {
    /** Set if the last presence webhook said that the user is online. */
    isAnnounced?: true;
  }
}

const CHECKS_PER_LEASE = 5;

/**
 * The users who have a socket on each node, by node and user. A node that dies cannot report them offline, so another
 * node does that from these rows.
 */
export const usersByNode = new Table<true>('attendance', {
  owner: 'node',
  onErase: { custom: "The user's sockets are closed, which deletes their rows." },
});
/** The nodes for which a job in `nodeFailureChecks` is scheduled. */
export const monitoredNodes = new Table<true>('watched', {
  owner: 'node',
  onErase: { keep: 'The rows are about no user.' },
});

export const nodeFailureChecks: Queue<string> = { name: 'deathWatch', concurrency: 2 };

const streamOf = (user: string): string => compound('presence', user);
/** The owner of a node's rows. */
const ownerOf = (node: string): string => compound('node', node);

const isWanted = (outbox: Outbox): boolean => outbox.isWanted('presence.online') || outbox.isWanted('presence.offline');

/** The rows that a transaction must read to call `recordPresence`. */
export function presenceKeys({ outbox, node }: Pick<Context, 'node' | 'outbox'>, user: string): StoreKeys {
  return isWanted(outbox) ? [outbox.streamKey(streamOf(user)), monitoredNodes.at(ownerOf(node.id))] : [];
}

/**
 * Emits a presence webhook if the user has come online or gone offline. Call it before the account is written, because
 * it sets `isAnnounced` there.
 */
export function recordPresence(
  context: Pick<Context, 'config' | 'jobs' | 'node' | 'outbox'>,
  tx: WriteTx,
  user: string,
  account: Account,
): void {
  const { outbox, node } = context;
  if (!isWanted(outbox)) return;
  const online = account.devices.filter((device) => isOnline(node, device));
  const nodeUserKey = usersByNode.at(ownerOf(node.id), user);
  if (online.some(({ session }) => node.issued(session as string))) {
    tx.put(nodeUserKey, true);
    if (!tx.get(monitoredNodes.at(ownerOf(node.id)))) scheduleFailureCheck(context, tx, node.id);
  } else tx.delete(nodeUserKey);

  const newest = online.at(-1);
  if (Boolean(newest) === Boolean(account.isAnnounced)) return;
  account.isAnnounced = newest && true;
  const event: WebhookEvent = newest
    ? { type: 'presence.online', data: { user, device: newest.device, platform: newest.platform } }
    : { type: 'presence.offline', data: { user } };
  outbox.emit(tx, streamOf(user), [event]);
}

function scheduleFailureCheck({ jobs, config }: Pick<Context, 'config' | 'jobs'>, tx: WriteTx, node: string): void {
  tx.put(monitoredNodes.at(ownerOf(node)), true);
  jobs.add(tx, nodeFailureChecks, node, { dueAt: Date.now() + config.leaseMs / CHECKS_PER_LEASE });
}

/**
 * If a node has died, emits `presence.offline` for its users who are online nowhere else. Otherwise checks again later.
 */
export async function checkNodeFailure(
  context: Pick<Context, 'config' | 'jobs' | 'node' | 'outbox' | 'store'>,
  { payload: other, signal, finish }: Job<string>,
): Promise<void> {
  const { store, node } = context;
  if (node.isAlive(other)) return finish([], (tx) => scheduleFailureCheck(context, tx, other));
  const announce = (user: string): Promise<void> =>
    store.transact([accounts.at(user), ...presenceKeys(context, user)], (tx, [account]) => {
      tx.delete(usersByNode.at(ownerOf(other), user));
      if (!account) return;
      recordPresence(context, tx, user, account);
      tx.put(accounts.at(user), account);
    });
  for await (const rows of scanInChunks(store, usersByNode, ownerOf(other))) {
    signal.throwIfAborted();
    await Promise.all(rows.map(({ key }) => announce(key)));
  }
  await finish([], (tx) => tx.delete(monitoredNodes.at(ownerOf(other))));
}
