// Each check yields a line for every invariant of the store that it finds broken.

import { catalogueOf } from '../../app/catalogue.js';
import type { Config } from '../../app/config.js';
import { features } from '../../app/features.js';
import type { KindRegistry } from '../../core/conversations/kind-registry.js';
import { directChats, userStates } from '../../core/conversations/tables.js';
import { dedupKeys, isKeyInUse } from '../../core/log/deduplication.js';
import { countsAsUnread, isMessage, type LogPoint } from '../../core/log/entries.js';
import { type Head, heads, Log } from '../../core/log/log.js';
import { damageOf } from '../../core/log/stand-ins.js';
import { DamagedRowError } from '../../platform/store/damage.js';
import { partsOf } from '../../platform/store/keys.js';
import { eachRow } from '../../platform/store/paging.js';
import type { Store } from '../../platform/store/store.js';
import { describeLog } from '../damage/describe.js';

type Problems = AsyncGenerator<string>;

export async function* checkStore(store: Store, config: Config): Problems {
  const { kinds, parts } = catalogueOf(features);
  for await (const { key, value } of eachRow(store, heads)) {
    const name = describeLog(kinds, key);
    for await (const problem of untilDamage(checkLog(store, config, kinds, new Log(key), value)))
      yield `${name}: ${problem}`;
  }
  for (const part of parts) yield* untilDamage(part.verify?.(store, config) ?? []);
}

/** Ends a check that needs a damaged row. The caller of `checkStore` lists those rows itself. */
async function* untilDamage(problems: AsyncIterable<string> | Iterable<string>): Problems {
  try {
    yield* problems;
  } catch (error) {
    if (!(error instanceof DamagedRowError)) throw error;
  }
}

/** The point past which a log must have every entry. Retention trims logs, and an erasure empties a user's personal ones. */
export async function startOfLog(
  store: Store,
  kinds: KindRegistry,
  log: Log,
  { trimmed }: Head,
): Promise<LogPoint | undefined> {
  const [, user = ''] = partsOf(log.id);
  const { kind, conversation } = kinds.refOfLog(log.id, user);
  const cleared = kind.isPersonal ? (await store.get(userStates.at(user, conversation)))?.cleared : undefined;
  return (cleared?.seq ?? 0) > (trimmed?.seq ?? 0) ? cleared : trimmed;
}

async function* checkLog(store: Store, config: Config, kinds: KindRegistry, log: Log, head: Head): Problems {
  // The id of a direct or a personal log has one of its users next to the prefix.
  const [, user = ''] = partsOf(log.id);
  const { kind, conversation: name } = kinds.refOfLog(log.id, user);
  if (kind.isDirect && !(await store.get(directChats.at(user, name)))) yield `${user} does not have it in their list`;
  let last = await startOfLog(store, kinds, log, head);

  for await (const entries of log.readPastDamage(store, last?.seq ?? 0, Number.MAX_SAFE_INTEGER - 1)) {
    for (const entry of entries) {
      const step = entry.counted - (last?.counted ?? 0);
      if (!damageOf(entry) && entry.seq !== (last?.seq ?? 0) + 1)
        yield `the entries between ${last?.seq ?? 0} and ${entry.seq} are missing`;
      else if (entry.kind !== 'void' && step !== Number(countsAsUnread(entry)))
        yield `the unread total is wrong at ${entry.seq}`;
      if (isMessage(entry) && (entry.body === undefined) !== (entry.details?.recalled === true)) {
        yield `message ${entry.seq} ${entry.body === undefined ? 'has no body' : 'is recalled, but has its body'}`;
      }
      last = entry;
    }
  }
  if (last?.seq !== head.seq) yield `its head is at ${head.seq}, and its last entry at ${last?.seq ?? 0}`;
  for await (const { value } of eachRow(store, dedupKeys, log.id)) {
    if (isKeyInUse(config, value) && value[1] > head.seq)
      yield `a key names message ${value[1]}, which is past its head`;
  }
}
