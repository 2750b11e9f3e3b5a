import type { Audience } from '../../../protocol/audience.js';
import type { Result } from '../../../protocol/methods.js';
import { type Account, accounts, type Device, isOnline } from '../../core/accounts/accounts.js';
import { isInForce } from '../../core/accounts/mutes.js';
import type { Context } from '../../core/context.js';
import { compareKeys, EVERY_OWNER } from '../../platform/store/keys.js';
import type { Store } from '../../platform/store/store.js';
import type { CampaignsHandler } from './context.js';
import { labelsIn } from './labels.js';
import { type Predicate, predicateFor, type Subject } from './predicates.js';
import { aliasOwners, type LabelRow, labelRows } from './tables.js';

const PAGE_SIZE = 200;
/** If an alias has this many users or more, they are found by scanning all accounts rather than through the index. */
const MAX_PER_ALIAS = 100;

export interface Target {
  user: string;
  /** The user's devices that are in the audience. */
  devices: Device[];
  /** The user also has signed-in devices that are not in the audience. */
  isPartial: boolean;
}

export interface AudienceChunk {
  targets: Target[];
  /** The last user id that this chunk covers, whether or not that user is a target. */
  through: string;
}

export async function sizeOf(
  context: Pick<Context, 'jobs' | 'node' | 'store'>,
  audience: Audience,
  signal?: AbortSignal,
): Promise<Result<'campaigns.count'>> {
  const counts = { users: 0, devices: 0 };
  for await (const { targets } of audienceChunks(context, audience, '', PAGE_SIZE)) {
    signal?.throwIfAborted();
    counts.users += targets.length;
    for (const { devices } of targets) counts.devices += devices.length;
  }
  return counts;
}

export const countAudience: CampaignsHandler<'campaigns.count'> = (context, { audience }) => sizeOf(context, audience);

/** Yields the audience's users after the id `after`, in the order of their ids, in chunks of at most `size` targets. */
export async function* audienceChunks(
  context: Pick<Context, 'jobs' | 'node' | 'store'>,
  audience: Audience,
  after: string,
  size: number,
): AsyncGenerator<AudienceChunk> {
  const { store, jobs } = context;
  const matches = predicateFor(audience);
  for await (const page of candidates(store, audience, after)) {
    await jobs.pacer.wait();
    const users = [...page.keys()];
    const rows = await store.getMany(users.map((user) => labelRows.at(user)));
    const targets = users.flatMap((user, i) => targetOf(context, matches, user, page.get(user), rows[i]) ?? []);
    while (targets.length > size) {
      const some = targets.splice(0, size);
      yield { targets: some, through: (some.at(-1) as Target).user };
    }
    yield { targets, through: users.at(-1) as string };
  }
}

export const isExcluded = (account: Account | undefined): boolean =>
  account?.erasure !== undefined || isInForce(account?.bannedUntil);

function targetOf(
  { node }: Pick<Context, 'node'>,
  matches: Predicate,
  user: string,
  account?: Account,
  row?: LabelRow,
): Target | undefined {
  if (isExcluded(account)) return undefined;
  const shared = labelsIn(row);
  const subjectOf = (device: Device): Subject => {
    const { tags, aliases, region = shared.region, location: own } = labelsIn(row, device.device);
    const location = (own?.at ?? 0) > (shared.location?.at ?? 0) ? own : shared.location;
    const labels = { tags: [...shared.tags, ...tags], aliases: [...shared.aliases, ...aliases], region, location };
    return { ...labels, user, device, isOnline: isOnline(node, device) };
  };
  const all = account?.devices.filter(({ state }) => state === 'signedIn') ?? [];
  const devices = all.filter((device) => matches(subjectOf(device)));
  const isIn = all.length > 0 ? devices.length > 0 : matches({ ...shared, user, device: undefined, isOnline: false });
  return isIn ? { user, devices, isPartial: devices.length < all.length } : undefined;
}

/**
 * Yields pages of the users who may be in the audience: those whom it names, and also everyone with an account unless
 * the names are exhaustive.
 */
async function* candidates(
  store: Store,
  audience: Audience,
  start: string,
): AsyncGenerator<Map<string, Account | undefined>> {
  const { users, isExhaustive } = await namedIn(store, audience);
  const named = [...new Set(users)].filter((user) => compareKeys(user, start) > 0).sort(compareKeys);
  for (let [after, next] = [start, 0]; ; ) {
    const rows = isExhaustive ? [] : await store.scan(accounts, EVERY_OWNER, { after, limit: PAGE_SIZE });
    const known = new Map<string, Account | undefined>(rows.map(({ key, value }) => [key, value]));
    const others = named.slice(next, next + PAGE_SIZE).filter((user) => !known.has(user));
    const found = isExhaustive ? await store.getMany(others.map((user) => accounts.at(user))) : [];
    for (const [i, user] of others.entries()) known.set(user, found[i]);
    const page = [...known].sort(([a], [b]) => compareKeys(a, b)).slice(0, PAGE_SIZE);
    if (page.length === 0) return;
    yield new Map(page);
    after = (page.at(-1) as [string, unknown])[0];
    while (next < named.length && compareKeys(named[next] as string, after) <= 0) next++;
  }
}

interface NamedUsers {
  users: string[];
  /** Nobody but `users` can be in the audience. */
  isExhaustive: boolean;
}

async function namedIn(store: Store, audience: Audience): Promise<NamedUsers> {
  if (typeof audience === 'string') return { users: [], isExhaustive: false };
  const { users, aliases, and = [], or } = audience;
  const anyOf = (parts: NamedUsers[]): NamedUsers => ({
    users: parts.flatMap((part) => part.users),
    isExhaustive: parts.every(({ isExhaustive }) => isExhaustive),
  });
  const ownersOf = async (alias: string): Promise<NamedUsers> => {
    const rows = await store.scan(aliasOwners, alias, { limit: MAX_PER_ALIAS });
    return { users: rows.map(({ key }) => key), isExhaustive: rows.length < MAX_PER_ALIAS };
  };
  const parts = await Promise.all(and.map((part) => namedIn(store, part)));
  if (users) parts.push({ users, isExhaustive: true });
  if (aliases) parts.push(anyOf(await Promise.all(aliases.map(ownersOf))));
  if (or) parts.push(anyOf(await Promise.all(or.map((part) => namedIn(store, part)))));
  return parts.find(({ isExhaustive }) => isExhaustive) ?? { ...anyOf(parts), isExhaustive: false };
}
