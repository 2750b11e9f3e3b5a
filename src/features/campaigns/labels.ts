import { HoldlineError, invalidField } from '../../../protocol/errors.js';
import type { Labels } from '../../../protocol/generated/types.js';
import { ID_RULE, isId } from '../../../protocol/ids.js';
import type { Params } from '../../../protocol/methods.js';
import { type Account, accounts } from '../../core/accounts/accounts.js';
import { requireOwnDeviceId, requireSignedInDevice } from '../../core/accounts/signed-in-device.js';
import type { UserRecord } from '../../core/hooks.js';
import { chunksOf } from '../../lib/chunks.js';
import type { WriteTx } from '../../platform/store/batch.js';
import type { Store } from '../../platform/store/store.js';
import type { CampaignsConfig, CampaignsHandler } from './context.js';
import { aliasOwners, type LabelRow, labelRows } from './tables.js';

type Changes = Omit<Params<'labels.set'>, 'device'>;

const NO_LABELS: Labels = { tags: [], aliases: [] };

export const labelsIn = (row: LabelRow | undefined, device?: string): Labels =>
  (device === undefined ? row?.own : row?.devices.find(([id]) => id === device)?.[1]) ?? NO_LABELS;

export const aliasesIn = (row: LabelRow | undefined): string[] =>
  [labelsIn(row), ...(row?.devices ?? []).map(([, labels]) => labels)].flatMap(({ aliases }) => aliases);

export const getLabels: CampaignsHandler<'labels.get'> = async ({ store }, { device }, caller) =>
  labelsIn(await store.get(labelRows.at(caller.user)), device && requireOwnDeviceId(caller, device));

export const setLabels: CampaignsHandler<'labels.set'> = ({ store, config }, { device: named, ...changes }, caller) => {
  const { user, session } = caller;
  const device = named && requireOwnDeviceId(caller, named);
  return store.transact([accounts.at(user), labelRows.at(user)], (tx, [account, row]) => {
    if (device !== undefined) requireSignedInDevice(account, device, session);
    const before = labelsIn(row, device);
    const after = applyChanges(before, changes);
    checkLabelLimits(config, user, before, after, session !== undefined);
    if (session) checkNotReserved(config, before, after);
    saveLabels(tx, user, account, row, device, after);
  });
};

/** How many users one commit labels. Each one's labels may take 50 KB, which are read and written again. */
const USERS_PER_COMMIT = 100;

export const assignLabels: CampaignsHandler<'labels.assign'> = async ({ store, config }, { users, ...changes }) => {
  for (const chunk of chunksOf([...new Set(users)], USERS_PER_COMMIT)) {
    await store.transact(
      chunk.flatMap((user) => [accounts.at(user), labelRows.at(user)]),
      (tx, values) => {
        for (const [i, user] of chunk.entries()) {
          const [account, row] = values.slice(2 * i, 2 * i + 2) as [Account?, LabelRow?];
          const after = applyChanges(labelsIn(row), changes);
          checkLabelLimits(config, user, labelsIn(row), after, false);
          saveLabels(tx, user, account, row, undefined, after);
        }
      },
    );
  }
};

function applyChanges(before: Labels, changes: Changes): Labels {
  const { addTags = [], removeTags = [], addAliases = [], removeAliases = [], location } = changes;
  const values = Object.entries(changes.values ?? {});
  const paired = values.flatMap(([key, value]) => (value === '' ? [] : `${key}:${value}`));
  if (!paired.every(isId)) throw invalidField('values', `each key:value must be ${ID_RULE}`);
  const isKept = (tag: string): boolean =>
    !removeTags.includes(tag) && !values.some(([key]) => tag.startsWith(`${key}:`));
  const tags = [...new Set([...before.tags.filter(isKept), ...addTags, ...paired])];
  const aliases = [...new Set([...before.aliases.filter((alias) => !removeAliases.includes(alias)), ...addAliases])];
  return {
    tags,
    aliases,
    region: (changes.region ?? before.region) || undefined,
    location: location === undefined ? before.location : location ? { ...location, at: Date.now() } : undefined,
  };
}

/**
 * Throws if a change grows the tags or aliases past their limit. An app server has twice the limit, so that a device
 * cannot use up the space that the server's labels need.
 */
function checkLabelLimits(
  { limits }: CampaignsConfig,
  user: string,
  before: Labels,
  after: Labels,
  isDevice: boolean,
): void {
  for (const list of ['tags', 'aliases'] as const) {
    const { length } = after[list];
    if (length <= Math.max(before[list].length, limits[list] * (isDevice ? 1 : 2))) continue;
    throw new HoldlineError(
      'limit_reached',
      `${user} would have ${length} ${list}, and limits.${list} is ${limits[list]}`,
    );
  }
}

/** Throws if a device adds or removes a reserved label, by which it could join an audience that is not meant for it. */
function checkNotReserved({ reservedLabels }: CampaignsConfig, before: Labels, after: Labels): void {
  for (const list of ['tags', 'aliases'] as const) {
    const reserved = [...before[list], ...after[list]]
      .filter((label) => before[list].includes(label) !== after[list].includes(label))
      .find((label) => reservedLabels.some((prefix) => label.startsWith(prefix)));
    if (reserved !== undefined)
      throw new HoldlineError('forbidden', `only an app server can set or remove ${reserved}`);
  }
}

/**
 * Writes the labels of a user or of one device, and updates the alias index. It also drops the labels of devices that
 * have signed out or are no longer in the account.
 */
function saveLabels(
  tx: WriteTx,
  user: string,
  account: Account | undefined,
  before: LabelRow | undefined,
  device: string | undefined,
  labels: Labels,
): void {
  if (account?.erasure === 'begun') return;
  const isKnown = (id: string): boolean | undefined =>
    account?.devices.some((other) => other.device === id && other.state !== 'signedOut');
  const others = (before?.devices ?? []).filter(([id]) => id !== device && isKnown(id));
  const after: LabelRow =
    device === undefined
      ? { own: labels, devices: others }
      : { own: before?.own, devices: [...others, [device, labels]] };
  const [had, has] = [aliasesIn(before), aliasesIn(after)];
  for (const alias of had) if (!has.includes(alias)) tx.delete(aliasOwners.at(alias, user));
  for (const alias of has) if (!had.includes(alias)) tx.put(aliasOwners.at(alias, user), true);
  tx.put(labelRows.at(user), after);
  // Campaigns find their audience by scanning the accounts, so a labelled user must have one. Labelling an id whose
  // erasure has finished puts it to use again, as a login does.
  if (!account || account.erasure) tx.put(accounts.at(user), { devices: [], ...account, erasure: undefined });
}

/** Adds the user's labels, and those of each device, to their export. */
export async function exportLabels(store: Store, user: string, record: UserRecord): Promise<void> {
  const row = await store.get(labelRows.at(user));
  record.labels = labelsIn(row);
  for (const device of record.devices) device.labels = labelsIn(row, device.device);
}

export async function eraseAliases(store: Store, user: string): Promise<void> {
  const aliases = aliasesIn(await store.get(labelRows.at(user)));
  await store.write((tx) => {
    for (const alias of aliases) tx.delete(aliasOwners.at(alias, user));
  });
}
