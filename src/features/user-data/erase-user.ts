import { setTimeout as sleep } from 'node:timers/promises';
import { changeAccount } from '../../core/accounts/account-change.js';
import { accounts } from '../../core/accounts/accounts.js';
import { revoke } from '../../core/accounts/standing.js';
import { withRevocationCutoff } from '../../core/accounts/tokens.js';
import type { Context } from '../../core/context.js';
import { ownRef } from '../../core/conversations/own-log.js';
import type { ConversationRef } from '../../core/conversations/ref.js';
import { userStates } from '../../core/conversations/tables.js';
import { eraseCopiesOf } from '../../core/events/copies.js';
import type { Handler } from '../../core/handler.js';
import { pointOf } from '../../core/log/log.js';
import { mapInChunks } from '../../lib/chunks.js';
import type { Job, Queue } from '../../platform/jobs/queue.js';
import { unlessDamaged } from '../../platform/store/damage.js';
import type { Table } from '../../platform/store/keys.js';
import { deleteRows, ownersUnder } from '../../platform/store/paging.js';
import { type Store, skipDamage } from '../../platform/store/store.js';
import { emptyLog, recallUserContent } from './erase-content.js';
import { conversationsOf } from './messages.js';

const MAX_WAIT_MS = 5000;
const POLL_MS = 50;
/** How many conversations are erased together, so that they share commits. */
const CONVERSATIONS_AT_ONCE = 10;

export const erasureQueue: Queue<string> = { name: 'erasure', concurrency: 4 };

export const eraseUser: Handler<'users.erase'> = async (context, { user }) => {
  const { store, jobs } = context;
  const deadline = Date.now() + MAX_WAIT_MS;
  await withRevocationCutoff((cutoff) =>
    changeAccount(context, user, (account, tx) => {
      revoke(account, cutoff);
      if (account.erasure !== 'begun') jobs.add(tx, erasureQueue, user, { dueAt: cutoff });
      account.erasure = 'begun';
      account.erasedAt = cutoff;
    }),
  );
  while ((await store.get(accounts.at(user)))?.erasure === 'begun') {
    if (Date.now() > deadline) return { done: false };
    await sleep(POLL_MS);
  }
  return { done: true };
};

/**
 * The job that erases a user. It is safe to run again after a crash: each step can be repeated, and a row that points
 * to other data is deleted only after that data.
 */
export async function runErasure(context: Context, { payload: user, signal, finish }: Job<string>): Promise<void> {
  const { store, hooks, tables, outbox } = context;
  // The hooks remove the user from their groups, so the conversations are listed first.
  const chunks: string[][] = [];
  for await (const ids of conversationsOf(context, user, { onDamage: skipDamage })) chunks.push(ids);
  for (const hook of hooks.onUserData) await unlessDamaged(Promise.resolve(hook.beforeErase?.(user)));
  await mapInChunks(store.turns, chunks.flat(), CONVERSATIONS_AT_ONCE, async (conversation) => {
    const ref = context.kinds.ref(user, conversation);
    if (!ref.kind.isPersonal) await unlessDamaged(recallUserContent(context, ref, signal));
    await unlessDamaged(eraseConversation(context, ref));
  });
  await unlessDamaged(eraseConversation(context, ownRef(user)));

  await eraseCopiesOf(store, user);
  for (const hook of hooks.onUserData) await unlessDamaged(Promise.resolve(hook.erase?.(user)));
  await deleteUserRows(store, tables, user);
  await context.listIndex.rebuild(user);
  await store.transact([accounts.at(user)], (tx, [row]) =>
    tx.put(accounts.at(user), { ...row, devices: [], bannedAt: undefined, unbannedAt: undefined }),
  );
  await store.purgeJournal();

  await finish([accounts.at(user)], (tx, [row]) => {
    tx.put(accounts.at(user), { ...row, devices: [], erasure: 'done' });
    outbox.emitUnordered(tx, { type: 'user.erased', data: { user } });
  });
}

/** Erases the user's state in one conversation, so that whoever is given the same id later sees none of its history. */
async function eraseConversation(
  context: Pick<Context, 'hooks' | 'listIndex' | 'store'>,
  ref: ConversationRef,
): Promise<void> {
  const { store, hooks } = context;
  const { user, conversation, log, kind } = ref;
  // The hooks come first, because a rerun may find the conversation only by the user's state in it.
  for (const hook of hooks.onUserData) await hook.eraseConversation?.(ref);
  const isKept = kind.isPersonal || kind.isDirect;
  const through = await store.transact([log.head], (tx, [head]) => {
    if (isKept && head) tx.put(userStates.at(user, conversation), { cleared: pointOf(head) });
    else tx.delete(userStates.at(user, conversation));
    context.listIndex.stateChanged(tx, ref);
    return head?.seq ?? 0;
  });
  if (kind.isPersonal) await emptyLog(context, ref, through);
}

/** Deletes the user's rows from every table that declares `onErase: 'delete'`. */
async function deleteUserRows(store: Store, tables: readonly Table<unknown>[], user: string): Promise<void> {
  for (const table of tables.filter(({ policy }) => policy.onErase === 'delete')) {
    const owners = table.policy.owner === 'user' ? [user] : ownersUnder(store, table, user);
    for await (const owner of owners) {
      // A scan starts past the empty key, which is the key of an owner's only row.
      await store.write((tx) => tx.delete(table.at(owner)));
      await deleteRows(store, table, owner);
    }
  }
}
