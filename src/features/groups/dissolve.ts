import type { Context } from '../../core/context.js';
import { appendOwn, ownLog } from '../../core/conversations/own-log.js';
import { drafts, userStates } from '../../core/conversations/tables.js';
import type { Handler } from '../../core/handler.js';
import type { Head } from '../../core/log/log.js';
import { chunksOf } from '../../lib/chunks.js';
import type { Job, Queue } from '../../platform/jobs/queue.js';
import { scanInChunks } from '../../platform/store/paging.js';
import { changeGroup } from './change.js';
import {
  channels,
  EVERYONE,
  groups,
  type Membership,
  memberships,
  noGroup,
  rosterOf,
  rosters,
  validMembership,
} from './tables.js';

/** The delay of the job that resumes a dissolution. By then the call has nearly always done the work itself. */
const RESUME_AFTER_MS = 2000;

/** How many members one commit removes. It is less than a chunk, since each has a row in each of their sets too. */
const MEMBERS_PER_COMMIT = 100;

export const dissolutions: Queue<string> = { name: 'dissolve', concurrency: 2 };

/**
 * Dissolves a group. Members lose access with the first commit. The remaining work only notifies them and deletes their
 * rows, and a job resumes it after a crash.
 */
export const dissolveGroup: Handler<'groups.dissolve'> = async (context, { group: name }) => {
  const found = await context.store.scan(channels, name);
  await changeGroup(context, name, {
    resolve(stored) {
      if (!stored) throw noGroup(name);
      return { ...stored, isDissolved: true };
    },
    edit(change) {
      change.affectsAll = true;
      for (const { key } of found) change.tx.delete(channels.at(name, key));
      context.jobs.add(change.tx, dissolutions, name, { dueAt: Date.now() + RESUME_AFTER_MS });
    },
  });
  await removeDissolvedMembers(context, { payload: name });
};

/** Deletes the rows of a dissolved group's members, and appends `left` to each member's own log. */
export async function removeDissolvedMembers(
  context: Pick<Context, 'router' | 'store'>,
  job: Pick<Job<string>, 'payload'> & { signal?: AbortSignal },
): Promise<void> {
  for await (const rows of scanInChunks(context.store, rosters, rosterOf(job.payload, EVERYONE))) {
    job.signal?.throwIfAborted();
    const members = rows.map(({ key }) => key);
    for (const users of chunksOf(members, MEMBERS_PER_COMMIT)) await removeChunk(context, job.payload, users);
  }
}

async function removeChunk(
  { store, router }: Pick<Context, 'router' | 'store'>,
  name: string,
  users: string[],
): Promise<void> {
  const roster = rosterOf(name, EVERYONE);
  const reads = users.flatMap((user) => [memberships.at(user, name), ownLog(user).head, rosters.at(roster, user)]);
  const publications = await store.transact([groups.at(name), ...reads], (tx, [group, ...rest]) =>
    users.flatMap((user, i) => {
      const [membership, head, rosterRow] = rest.slice(3 * i, 3 * i + 3) as [Membership?, Head?, unknown?];
      // Skip a user who has been removed already, or who has since joined a new group with the same id.
      if (!group || !rosterRow || validMembership(group, membership)) return [];
      tx.delete(memberships.at(user, name));
      for (const table of [userStates, drafts]) tx.delete(table.at(user, `group:${name}`));
      for (const set of [EVERYONE, ...(membership?.sets ?? []).map(([key]) => key)]) {
        tx.delete(rosters.at(rosterOf(name, set), user));
      }
      return [appendOwn(tx, user, head, { change: 'left', conversation: `group:${name}`, reason: 'dissolved' })];
    }),
  );
  for (const publication of publications) router.publish(...publication);
}
