import type { Context } from '../../core/context.js';
import type { Handler } from '../../core/handler.js';
import { chunksOf, pacedChunksOf } from '../../lib/chunks.js';
import { userChunks } from '../../platform/store/paging.js';
import { changeGroup, type GroupChangeBuilder } from './change.js';
import { groupsOf } from './kind.js';
import { groupExists, groups, isMember, memberships, namedSet, notMember, requireGroup } from './tables.js';

export async function setMembers(
  context: Pick<Context, 'outbox' | 'router' | 'store'>,
  name: string,
  members: string[],
  isIn: boolean,
  announcement: GroupChangeBuilder['announcement'],
): Promise<void> {
  for (const users of userChunks(members)) {
    await changeGroup(context, name, {
      users,
      edit(change) {
        change.announcement = announcement;
        for (const target of change.affected) {
          if (announcement === 'left') change.checkMember(target);
          change.setMember(target, isIn);
        }
      },
    });
  }
}

export const addMembers: Handler<'groups.add'> = (context, { group, members }) =>
  setMembers(context, group, members, true, 'added');

export const removeMembers: Handler<'groups.remove'> = (context, { group, members }) =>
  setMembers(context, group, members, false, 'removed');

export const leaveGroup: Handler<'groups.leave'> = (context, { group }, { user }) =>
  setMembers(context, group, [user], false, 'left');

const GROUPS_PER_COMMIT = 100;

export const assignGroups: Handler<'groups.assign'> = async (context, { user, groups: names }) => {
  const wanted = new Set(names);
  const all = [...new Set([...names, ...(await groupsOf(context.store, user))])];
  const live: string[] = [];
  for await (const chunk of pacedChunksOf(context.store.turns, all)) {
    const rows = await context.store.getMany(chunk.map((name) => groups.at(name)));
    live.push(...chunk.filter((name, i) => groupExists(wanted.has(name) ? requireGroup(name, rows[i]) : rows[i])));
  }
  for (const chunk of chunksOf(live, GROUPS_PER_COMMIT)) {
    await Promise.all(
      chunk.map((name) => setMembers(context, name, [user], wanted.has(name), wanted.has(name) ? 'added' : 'removed')),
    );
  }
};

/**
 * Throws unless every user is a member of the group. A call that commits in several chunks runs this first, so that a
 * wrong id fails it before any chunk has taken effect.
 */
export async function checkMembers({ store }: Pick<Context, 'store'>, name: string, users: string[]): Promise<void> {
  const group = requireGroup(name, await store.get(groups.at(name)));
  for await (const chunk of pacedChunksOf(store.turns, users)) {
    const rows = await store.getMany(chunk.map((user) => memberships.at(user, name)));
    const nonMember = chunk.find((_, i) => !isMember(group, rows[i]));
    if (nonMember !== undefined) throw notMember(nonMember, `group:${name}`);
  }
}

/** Makes the handler of `sets.add` (`isIn` is true) or `sets.remove`. */
export const setMembersHandler =
  (isIn: boolean): Handler<'sets.add'> =>
  async (context, { group, set, members }) => {
    if (isIn) await checkMembers(context, group, members);
    for (const users of userChunks(members)) {
      await changeGroup(context, group, {
        users,
        edit(change) {
          for (const target of change.affected) change.setInSet(target, namedSet(set), isIn);
        },
      });
    }
  };
