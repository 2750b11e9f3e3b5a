import type { Result } from '../../../protocol/methods.js';
import { currentMuteAll, ifInForce, withMutes } from '../../core/accounts/mutes.js';
import type { Caller } from '../../core/caller.js';
import type { Handler } from '../../core/handler.js';
import { isOpen } from '../../core/log/intervals.js';
import { EVERY_OWNER } from '../../platform/store/keys.js';
import { type PageParams, readPage } from '../../platform/store/paging.js';
import type { Store } from '../../platform/store/store.js';
import { GroupRef } from './kind.js';
import {
  type Channel,
  channelExists,
  channelSet,
  channels,
  EVERYONE,
  type Group,
  groupExists,
  groups,
  isMember,
  type Membership,
  memberships,
  namedSet,
  rosterOf,
  rosters,
} from './tables.js';

interface LoadedGroup {
  group: Group;
  membership?: Membership;
  channel?: Channel;
}

/**
 * Reads a group, and a channel if one is named. A user must have access to it. For an app server, it only has to exist.
 */
async function loadGroup(
  store: Store,
  caller: Caller | undefined,
  name: string,
  channelName?: string,
): Promise<LoadedGroup> {
  const ref = new GroupRef(caller?.user ?? '', name, channelName);
  const accessRows = await store.getMany(ref.readKeys);
  if (caller) ref.requireAccess(accessRows);
  ref.checkExists(accessRows);
  const [group, membership, channel] = accessRows as [Group, Membership?, Channel?];
  return { group, membership, channel };
}

function describeGroup(id: string, group: Group, membership: Membership | undefined): Result<'groups.get'> {
  const { name, size, createdAt, openHistory, notify, mentionEveryone } = group;
  return {
    group: id,
    name,
    size,
    createdAt,
    openHistory,
    notify,
    mentionEveryone,
    mutedAll: currentMuteAll(group),
    mutedUntil: ifInForce(membership?.mutedUntil),
  };
}

export const getGroup: Handler<'groups.get'> = async ({ store }, params, caller) => {
  const { group, membership } = await loadGroup(store, caller, params.group);
  return describeGroup(params.group, group, membership);
};

export const listGroups: Handler<'groups.list'> = async ({ store }, params, { user }) => {
  const { items, cursor } = await readPage(store, memberships, user, params, async (rows) => {
    const found = await store.getMany(rows.map(({ key }) => groups.at(key)));
    return rows.map(({ key, value }, i) =>
      isMember(found[i], value) ? describeGroup(key, found[i] as Group, value) : undefined,
    );
  });
  return { groups: items, cursor };
};

export const listAllGroups: Handler<'groups.listAll'> = async ({ store }, params) => {
  const { items, cursor } = await readPage(store, groups, EVERY_OWNER, params, (rows) =>
    rows.map(({ key, value }) => (groupExists(value) ? describeGroup(key, value, undefined) : undefined)),
  );
  return { groups: items, cursor };
};

export const listChannels: Handler<'channels.list'> = async ({ store }, params, caller) => {
  const { group, membership } = await loadGroup(store, caller, params.group);
  const rows = (await store.scan(channels, params.group)).filter(({ key, value }) =>
    caller
      ? new GroupRef(caller.user, params.group, key).access([group, membership, value])
      : channelExists(group, value),
  );
  return {
    channels: rows.map(({ key, value: { name, notify, open, sets } }) => ({
      channel: key,
      name,
      notify,
      type: isOpen(open) ? 'public' : 'private',
      sets: sets.filter(([, spans]) => isOpen(spans)).map(([set]) => set),
    })),
  };
};

async function readRoster(
  store: Store,
  params: PageParams & { group: string },
  { founded }: Group,
  set: string,
): Promise<Result<'groups.members'>> {
  const { items, cursor } = await readPage(store, rosters, rosterOf(params.group, set), params, (rows) =>
    rows.map(({ key, value }) => (value.version >= founded ? { user: key, joinedAt: value.joinedAt } : undefined)),
  );
  return { members: items, cursor };
}

export const membersOfGroup: Handler<'groups.members'> = async ({ store }, params, caller) => {
  const page = await readRoster(store, params, (await loadGroup(store, caller, params.group)).group, EVERYONE);
  if (caller) return page;
  const rows = await store.getMany(page.members.map(({ user }) => memberships.at(user, params.group)));
  const mutedUntil = rows.map((row) => row?.mutedUntil);
  return { ...page, members: await withMutes(store, 'groups', page.members, mutedUntil) };
};

export const membersOfSet: Handler<'sets.members'> = async ({ store }, params, caller) =>
  readRoster(store, params, (await loadGroup(store, caller, params.group)).group, namedSet(params.set));

export const membersOfChannel: Handler<'channels.members'> = async ({ store }, params, caller) => {
  const { group, channel } = await loadGroup(store, caller, params.group, params.channel);
  return readRoster(store, params, group, channelSet(params.channel, channel as Channel));
};
