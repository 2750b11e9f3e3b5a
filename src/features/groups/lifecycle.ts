import { HoldlineError } from '../../../protocol/errors.js';
import type { Params } from '../../../protocol/methods.js';
import { deadlineAfter, isInForce, muteAllOf } from '../../core/accounts/mutes.js';
import type { Context } from '../../core/context.js';
import { updatedNotifyLevel } from '../../core/conversations/notify-level.js';
import type { Handler } from '../../core/handler.js';
import { CHUNK_SIZE } from '../../lib/chunks.js';
import { changeGroup } from './change.js';
import { setMembers } from './members.js';
import { type Group, groupExists } from './tables.js';

export const createGroup: Handler<'groups.create'> = async (context, { group: name, members = [], ...settings }) => {
  const users = [...new Set(members)];
  await changeGroup(context, name, {
    users: users.slice(0, CHUNK_SIZE),
    resolve(stored) {
      const version = stored?.version ?? 0;
      if (groupExists(stored)) throw new HoldlineError('already_exists', `group: ${name} exists; use groups.add`);
      const fresh = { version, founded: version + 1, createdAt: Date.now(), size: 0, channels: 0 };
      return {
        ...fresh,
        openHistory: false,
        mentionEveryone: 'anyone',
        ...settings,
        notify: updatedNotifyLevel(undefined, settings.notify),
      };
    },
    edit(change) {
      change.affectsAll = true;
      for (const target of change.affected) change.setMember(target, true);
    },
  });
  await setMembers(context, name, users.slice(CHUNK_SIZE), true, undefined);
};

function updateSettings(
  context: Pick<Context, 'outbox' | 'router' | 'store'>,
  name: string,
  { notify, ...settings }: Omit<Partial<Group>, 'notify'> & Pick<Params<'groups.update'>, 'notify'>,
): Promise<void> {
  return changeGroup(context, name, {
    edit(change) {
      change.announcement = 'updated';
      change.affectsAll = (settings.openHistory ?? change.group.openHistory) !== change.group.openHistory;
      Object.assign(change.group, settings, { notify: updatedNotifyLevel(change.group.notify, notify) });
    },
  });
}

export const updateGroup: Handler<'groups.update'> = (context, { group, ...rest }) =>
  updateSettings(context, group, rest);

export const muteAll: Handler<'groups.muteAll'> = (context, { group, ...params }) =>
  updateSettings(context, group, { mutedAll: muteAllOf(params) });

export const unmuteAll: Handler<'groups.unmuteAll'> = (context, { group }) =>
  updateSettings(context, group, { mutedAll: undefined });

/** Returns whether the user was muted before. */
async function setMute(
  context: Pick<Context, 'outbox' | 'router' | 'store'>,
  name: string,
  user: string,
  until: number | undefined,
): Promise<boolean> {
  let wasMuted = false;
  await changeGroup(context, name, {
    users: [user],
    edit(change) {
      for (const target of change.affected) {
        wasMuted = isInForce(target.membership.mutedUntil);
        if (target.membership.mutedUntil === until) continue;
        if (until !== undefined) change.checkMember(target);
        target.membership.mutedUntil = until;
        target.ownChange = 'access';
      }
    },
  });
  return wasMuted;
}

export const mute: Handler<'groups.mute'> = async (context, { group, user, durationMs }) => {
  await setMute(context, group, user, deadlineAfter(durationMs));
};

export const unmute: Handler<'groups.unmute'> = async (context, { group, user }) => ({
  lifted: await setMute(context, group, user, undefined),
});
