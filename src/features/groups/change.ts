import { HoldlineError } from '../../../protocol/errors.js';
import type { OwnChange } from '../../../protocol/generated/types.js';
import type { Context } from '../../core/context.js';
import { appendOwn, ownLog } from '../../core/conversations/own-log.js';
import { type GroupEntry, unloggedPosition } from '../../core/log/entries.js';
import { isOpen, NEVER, withOpenState } from '../../core/log/intervals.js';
import type { Head } from '../../core/log/log.js';
import type { Publication } from '../../platform/pubsub/notices.js';
import type { WriteTx } from '../../platform/store/batch.js';
import type { StoreKey } from '../../platform/store/keys.js';
import { webhookEventsOf } from './events.js';
import {
  EVERYONE,
  type Group,
  groupExists,
  groupLog,
  groups,
  groupTopic,
  type Membership,
  memberships,
  notMember,
  requireGroup,
  rosterOf,
  rosters,
  spansIn,
  validMembership,
} from './tables.js';

const MAX_USERS_IN_ENTRY = 100;
const MAX_SETS_PER_MEMBER = 200;

/** A user whom a group change names, with their membership as the change has left it so far. */
export interface AffectedUser {
  readonly user: string;
  membership: Membership;
  /** The change to append to the user's own log. Their membership row is written only if this is set. */
  ownChange?: OwnChange['change'];
}

/**
 * Collects one change to a group, inside a transaction. Each change takes the group's next version, which orders it
 * against the sends in every channel.
 */
export class GroupChangeBuilder {
  readonly version: number;
  /** The change to announce to the members, as an entry in the group's log. */
  announcement: GroupEntry['change']['change'] | undefined;
  /** Whether the change may alter what members other than the `affected` users can read. */
  affectsAll = false;

  constructor(
    readonly tx: WriteTx,
    readonly name: string,
    readonly group: Group,
    readonly affected: AffectedUser[],
  ) {
    this.version = group.version + 1;
  }

  setMember(target: AffectedUser, isIn: boolean): void {
    const { membership } = target;
    if (isOpen(membership.spans) === isIn) return;
    if (isIn) membership.joinedAt = Date.now();
    else for (const [set] of membership.sets) this.setInSet(target, set, false);
    membership.spans = withOpenState(membership.spans, isIn, this.version);
    this.#updateRoster(target.user, EVERYONE, isIn);
    this.group.size += isIn ? 1 : -1;
    target.ownChange = isIn ? 'joined' : 'left';
  }

  setInSet(target: AffectedUser, set: string, isIn: boolean): void {
    const { membership } = target;
    const spans = spansIn(membership.sets, set);
    if (isIn) this.checkMember(target);
    if (isOpen(spans) === isIn) return;
    let others = membership.sets.filter(([other]) => other !== set);
    if (others.length >= MAX_SETS_PER_MEMBER) others = others.filter(([, otherSpans]) => isOpen(otherSpans));
    if (others.length >= MAX_SETS_PER_MEMBER) {
      throw new HoldlineError(
        'limit_reached',
        `members: ${target.user} is in ${MAX_SETS_PER_MEMBER} sets and channel lists`,
      );
    }
    membership.sets = [...others, [set, withOpenState(spans, isIn, this.version)]];
    this.#updateRoster(target.user, set, isIn);
    target.ownChange ??= 'access';
  }

  checkMember({ user, membership }: AffectedUser): void {
    if (!isOpen(membership.spans)) throw notMember(user, `group:${this.name}`);
  }

  /**
   * Writes the memberships, the group's row and the log entries, and returns the notices to publish. The access notice
   * comes first, because the log entry is stamped with the new version.
   */
  finish(head: Head | undefined, ownHeads: (Head | undefined)[]): Publication[] {
    const { tx, name, group, version, announcement } = this;
    const conversation = `group:${name}`;
    const publications: Publication[] = [];
    const users: string[] = [];
    const reason: OwnChange['reason'] = announcement === 'left' ? 'left' : 'removed';
    for (const [i, { user, membership, ownChange: change }] of this.affected.entries()) {
      if (!change) continue;
      users.push(user);
      tx.put(memberships.at(user, name), membership);
      publications.push(
        appendOwn(tx, user, ownHeads[i], { change, conversation, ...(change === 'left' && { reason }) }),
      );
    }
    const isAboutUsers = announcement === 'added' || announcement === 'removed' || announcement === 'left';
    if (users.length === 0 && !this.affectsAll && (!announcement || isAboutUsers)) return [];
    tx.put(groups.at(name), { ...group, version });
    publications.unshift([groupTopic(name), { kind: 'access', version, users: this.affectsAll ? undefined : users }]);
    if (!announcement) return publications;
    const change = {
      change: announcement,
      users: isAboutUsers ? users.slice(0, MAX_USERS_IN_ENTRY) : undefined,
      size: group.size,
    };
    const entry: GroupEntry = { ...unloggedPosition(), version, kind: 'group', change };
    groupLog(name).append(tx, head, entry);
    return [...publications, [groupTopic(name), { kind: 'entry', conversation, entry }]];
  }

  #updateRoster(user: string, set: string, isIn: boolean): void {
    const storeKey = rosters.at(rosterOf(this.name, set), user);
    if (isIn) this.tx.put(storeKey, { version: this.version, joinedAt: Date.now() });
    else this.tx.delete(storeKey);
  }
}

export interface GroupChangeSpec<Value> {
  /** The users whose memberships `edit` may change. The list must have no duplicates. */
  users?: string[];
  /** One more row to read in the transaction. Its value is passed to `edit`. */
  read?: StoreKey<Value>;
  /** Returns the group to change, given its stored row. Without this function, the group must exist. */
  resolve?(stored: Group | undefined): Group;
  edit(change: GroupChangeBuilder, value: Value | undefined): void;
}

/** Commits one change to a group together with its webhooks, and then publishes its notices. */
export async function changeGroup<Value>(
  context: Pick<Context, 'outbox' | 'router' | 'store'>,
  name: string,
  spec: GroupChangeSpec<Value>,
): Promise<void> {
  const { store, router, outbox } = context;
  const log = groupLog(name);
  const { users = [] } = spec;
  const rows = users.map((user) => memberships.at(user, name));
  const publications = await store.transact(
    [
      groups.at(name),
      log.head,
      outbox.streamKey(log.id),
      spec.read,
      ...rows,
      ...users.map((user) => ownLog(user).head),
    ],
    (tx, [stored, head, , value, ...rest]) => {
      const group = spec.resolve ? spec.resolve(stored) : requireGroup(name, stored);
      const affected = users.map((user, i) => {
        const membership = validMembership(group, rest[i] as Membership | undefined);
        return { user, membership: membership ?? { spans: NEVER, joinedAt: 0, sets: [] } };
      });
      const change = new GroupChangeBuilder(tx, name, group, affected);
      spec.edit(change, value as Value | undefined);
      const published = change.finish(head, rest.slice(users.length) as (Head | undefined)[]);
      if (published.length > 0) outbox.emit(tx, log.id, webhookEventsOf(change, groupExists(stored)));
      return published;
    },
  );
  for (const publication of publications) router.publish(...publication);
}
