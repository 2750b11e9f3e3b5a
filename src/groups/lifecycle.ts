import { HoldlineError } from '../../protocol/errors.js';
import type { Head } from '../chat/log.js';
import { appendOwn, ownLog } from '../chat/own-log.js';
import { marks } from '../conversations/tables.js';
import { inSteps, STEP } from '../paging.js';
import type { Handler, Services } from '../services.js';
import { endOf, hushOf } from '../users/mutes.js';
import { changeGroup } from './change.js';
import { setMembers } from './members.js';
import {
  channels,
  EVERYONE,
  exists,
  type Group,
  groups,
  type Membership,
  memberships,
  noGroup,
  rosterOf,
  rosters,
  validMembership,
} from './tables.js';

export const createGroup: Handler<'groups.create'> = async (services, { group: name, members = [], ...settings }) => {
  const users = [...new Set(members)];
  await changeGroup(services, name, {
    users: users.slice(0, STEP),
    resolve(stored) {
      const version = stored?.version ?? 0;
      if (exists(stored)) throw new HoldlineError('already_exists', `group: ${name} exists; use groups.add`);
      const fresh = { version, founded: version + 1, createdAt: Date.now(), size: 0, channels: 0 };
      return { ...fresh, openHistory: false, mentionEveryone: 'anyone', ...settings };
    },
    edit(change) {
      change.affectsAll = true;
      for (const subject of change.subjects) change.setMember(subject, true);
    },
  });
  await setMembers(services, name, users.slice(STEP), true, undefined);
};

function update(services: Services, name: string, settings: Partial<Group>): Promise<void> {
  return changeGroup(services, name, {
    edit(change) {
      change.news = 'updated';
      change.affectsAll = (settings.openHistory ?? change.group.openHistory) !== change.group.openHistory;
      Object.assign(change.group, settings);
    },
  });
}

export const updateGroup: Handler<'groups.update'> = (services, { group, ...rest }) => update(services, group, rest);

export const muteAll: Handler<'groups.muteAll'> = (services, { group, ...hush }) =>
  update(services, group, { mutedAll: hushOf(hush) });

export const unmuteAll: Handler<'groups.unmuteAll'> = (services, { group }) =>
  update(services, group, { mutedAll: undefined });

function setMute(services: Services, name: string, user: string, until: number | undefined): Promise<void> {
  return changeGroup(services, name, {
    users: [user],
    edit(change) {
      for (const subject of change.subjects) {
        if (subject.membership.mutedUntil === until) continue;
        if (until !== undefined) change.checkMember(subject);
        subject.membership.mutedUntil = until;
        subject.news = 'access';
      }
    },
  });
}

export const mute: Handler<'groups.mute'> = (services, { group, user, durationMs }) =>
  setMute(services, group, user, endOf(durationMs));

export const unmute: Handler<'groups.unmute'> = (services, { group, user }) =>
  setMute(services, group, user, undefined);

/** Access ends with the first commit. The rest only tells the members and tidies up, and a second call resumes it. */
export const dissolveGroup: Handler<'groups.dissolve'> = async (services, { group: name }) => {
  const found = await services.store.scan(channels, name);
  await changeGroup(services, name, {
    resolve(stored) {
      if (!stored) throw noGroup(name);
      return { ...stored, isDissolved: true };
    },
    edit(change) {
      change.affectsAll = true;
      for (const { key } of found) change.draft.delete(channels.at(name, key));
    },
  });
  for await (const rows of inSteps(services.store, rosters, rosterOf(name, EVERYONE))) {
    await dismiss(
      services,
      name,
      rows.map(({ key }) => key),
    );
  }
};

async function dismiss({ store, router }: Services, name: string, users: string[]): Promise<void> {
  const reads = users.flatMap((user) => [memberships.at(user, name), ownLog(user).head]);
  const posts = await store.transact([groups.at(name), ...reads], (draft, [group, ...rest]) =>
    users.flatMap((user, i) => {
      const [membership, head] = rest.slice(2 * i, 2 * i + 2) as [Membership?, Head?];
      // They may be in a new group of the same id by now.
      if (!group || validMembership(group, membership)) return [];
      draft.delete(memberships.at(user, name));
      draft.delete(marks.at(user, `group:${name}`));
      for (const set of [EVERYONE, ...(membership?.sets ?? []).map(([key]) => key)]) {
        draft.delete(rosters.at(rosterOf(name, set), user));
      }
      return [appendOwn(draft, user, head, { change: 'left', conversation: `group:${name}` })];
    }),
  );
  for (const post of posts) router.publish(...post);
}
