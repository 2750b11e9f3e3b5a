import { HoldlineError } from '../../../protocol/errors.js';
import { parseConversation } from '../../../protocol/ids.js';
import { checkWriteRules, userMutes } from '../../core/accounts/mutes.js';
import type { ConversationKind, ExpandedRoot } from '../../core/conversations/kind.js';
import {
  type Access,
  type AccessRows,
  ConversationRef,
  type NotificationDefaults,
  type Topics,
  type WriteAttempt,
} from '../../core/conversations/ref.js';
import { ALWAYS, intersect, isOpen, since, union, within } from '../../core/log/intervals.js';
import { mapInChunks } from '../../lib/chunks.js';
import { unlessDamaged } from '../../platform/store/damage.js';
import type { StoreKeys } from '../../platform/store/keys.js';
import { collectRows } from '../../platform/store/paging.js';
import { type Store, skipDamage } from '../../platform/store/store.js';
import {
  type Channel,
  channelExists,
  channelSet,
  channels,
  EVERYONE,
  type Group,
  groupExists,
  groupLog,
  groups,
  groupTopic,
  isMember,
  type Membership,
  memberships,
  namedSet,
  noChannel,
  noGroup,
  notMember,
  requireGroup,
  rosterOf,
  rosters,
  spansIn,
} from './tables.js';

type GroupRows = [group?: Group, membership?: Membership, channel?: Channel, mutedUntil?: number];

export const groupKind: ConversationKind = {
  name: 'group',
  prefix: 'group',
  logPrefix: 'g',
  notifyAs: 'groups',
  parse(user, conversation) {
    const address = parseConversation(conversation);
    return address?.kind === 'group' ? new GroupRef(user, address.group, address.channel) : undefined;
  },
  fromLog: ([group = '', channel], sender) => new GroupRef(sender, group, channel),
  membership: {
    rootsOf: async (store, user) => (await groupsOf(store, user)).map((group) => `group:${group}`),
    expand: expandGroups,
  },
};

export const isGroupRef = (ref: ConversationRef): ref is GroupRef => ref.kind === groupKind;

/** A group's own conversation, or one of its channels. */
export class GroupRef extends ConversationRef {
  constructor(
    user: string,
    readonly group: string,
    readonly channel?: string,
  ) {
    super(
      groupKind,
      user,
      channel === undefined ? `group:${group}` : `group:${group}/${channel}`,
      groupLog(group, channel),
    );
  }

  override get readKeys(): StoreKeys {
    const { user, group, channel } = this;
    return [
      groups.at(group),
      memberships.at(user, group),
      channel === undefined ? undefined : channels.at(group, channel),
    ];
  }

  override get writeKeys(): StoreKeys {
    return [...this.readKeys, userMutes.at(this.user, 'groups')];
  }

  override get topics(): Topics {
    return [{ topic: groupTopic(this.group), conversation: this.conversation }];
  }

  override get parent(): string | undefined {
    return this.channel === undefined ? undefined : `group:${this.group}`;
  }

  override version(accessRows: AccessRows): number | undefined {
    return (accessRows as GroupRows)[0]?.version;
  }

  override access(accessRows: AccessRows): Access | undefined {
    const [group, membership, channel] = accessRows as GroupRows;
    if (!group || !isMember(group, membership)) return undefined;
    let [readable, openHistory] = [membership.spans, since(group.founded)];
    if (this.channel !== undefined) {
      if (!channelExists(group, channel)) return undefined;
      const admitted = union(
        spansIn(membership.sets, channelSet(this.channel, channel)),
        ...channel.sets.map(([set, linked]) => intersect(linked, spansIn(membership.sets, namedSet(set)))),
      );
      const allowed = union(channel.open, admitted);
      readable = intersect(readable, allowed);
      // With open history, messages sent while the channel was private show only to users who are admitted to it.
      openHistory = isOpen(admitted) ? since(channel.created) : allowed;
    }
    if (!isOpen(readable)) return undefined;
    const joinedAt = Math.max(membership.joinedAt, channel?.createdAt ?? 0);
    return { visible: group.openHistory ? openHistory : readable, joined: readable[0]?.[0] as number, joinedAt };
  }

  override refusal(accessRows: AccessRows): HoldlineError {
    const [group, membership, channel] = accessRows as GroupRows;
    if (!groupExists(group)) return noGroup(this.group);
    const isMissing = this.channel !== undefined && isMember(group, membership) && !channelExists(group, channel);
    return isMissing ? noChannel(this.channel) : notMember(this.user, this.conversation);
  }

  override checkWrite(accessRows: AccessRows, { mentionsEveryone, amended }: WriteAttempt): void {
    const [group, membership, , mutedUntil] = accessRows as Required<GroupRows>;
    const open = (accessRows as GroupRows)[2]?.open ?? ALWAYS;
    checkWriteRules(this.user, group, [membership.mutedUntil, mutedUntil], mentionsEveryone);
    // The update would be logged while the channel is private, yet show to everyone once it is public again.
    if (amended && !isOpen(open) && within(open, amended.version)) {
      throw new HoldlineError('forbidden', 'while a channel is private, what was sent in public can only be recalled', {
        info: { reason: 'channel_private' },
      });
    }
  }

  override checkExists(accessRows: AccessRows): void {
    const [stored, , channel] = accessRows as GroupRows;
    const group = requireGroup(this.group, stored);
    if (this.channel !== undefined && !channelExists(group, channel)) throw noChannel(this.channel);
  }

  override recipientKeys(users: string[]): StoreKeys {
    return users.map((user) => memberships.at(user, this.group));
  }

  override checkRecipients(accessRows: AccessRows, users: string[]): void {
    const [group, , channel] = accessRows;
    const rows = accessRows.slice(-users.length);
    const nonMember = users.find((_, i) => !this.access([group, rows[i], channel]));
    if (nonMember !== undefined) throw notMember(`to: ${nonMember}`, this.conversation);
  }

  /**
   * A page of the group's members. Those who cannot read a channel are left out later, when their access is checked.
   */
  override async recipients(store: Store, page: { after: string | undefined; limit: number }): Promise<string[]> {
    return (await store.scan(rosters, rosterOf(this.group, EVERYONE), page)).map(({ key }) => key);
  }

  override name(accessRows: AccessRows): string | undefined {
    const [group, , channel] = accessRows as GroupRows;
    return (channel ?? group)?.name;
  }

  override notificationDefaults(accessRows: AccessRows): NotificationDefaults {
    const [group, , channel] = accessRows as GroupRows;
    return {
      title: [group?.name || this.group, channel?.name || this.channel].filter(Boolean).join(' / '),
      levels: [
        ["the channel's default level", channel?.notify],
        ["the group's default level", group?.notify],
      ],
    };
  }
}

/** The groups that the user may be in. Some may have been dissolved, which only the group's own row shows. */
export function groupsOf(store: Store, user: string): Promise<string[]> {
  return collectRows(store, memberships, user, ({ key, value }) => (isOpen(value.spans) ? key : undefined));
}

/** How many groups' channels are read in one turn of the event loop. */
const GROUPS_PER_TURN = 25;

async function expandGroups(store: Store, user: string, roots: readonly string[]): Promise<ExpandedRoot[]> {
  const names = roots.map((root) => root.slice('group:'.length));
  const rows = await Promise.all(names.map((name) => unlessDamaged(store.get(groups.at(name)))));
  const expand = async ([i, group]: [number, string]): Promise<ExpandedRoot> => {
    const found = rows[i]?.channels ? await store.scan(channels, group, { onDamage: skipDamage }) : [];
    const refs = [new GroupRef(user, group), ...found.map(({ key }) => new GroupRef(user, group, key))];
    return { root: `group:${group}`, version: rows[i]?.version ?? 0, refs };
  };
  return mapInChunks(store.turns, [...names.entries()], GROUPS_PER_TURN, expand);
}
