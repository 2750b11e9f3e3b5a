import { OWN_LOG } from '../../../protocol/ids.js';
import type { Context } from '../../core/context.js';
import { directChats, userStates, writtenIn } from '../../core/conversations/tables.js';
import { isInHistory, type MessageEntry } from '../../core/log/entries.js';
import type { Head, Log } from '../../core/log/log.js';
import { compareKeys, type Table } from '../../platform/store/keys.js';
import { scanTogether } from '../../platform/store/paging.js';
import type { Range, Store } from '../../platform/store/store.js';

export interface Period {
  from?: number;
  to?: number;
}

/** Yields the messages in a log's history that were sent in a period and follow the seq `after`. */
export async function* messagesIn(
  store: Store,
  log: Log,
  head: Head,
  after: number,
  period: Period,
): AsyncGenerator<MessageEntry> {
  const { from = 0, to = Infinity } = period;
  // Times are in order only after the imported history and the last step back of the clock, so only that part can be
  // binary-searched.
  const unordered = Math.max(head.imported?.seq ?? 0, head.setBack?.seq ?? 0);
  const start = await log.lastSeqOlderThan(store, from, Math.max(after, unordered), head.seq);
  const end = to === Infinity ? head.seq : await log.lastSeqOlderThan(store, to, start, head.seq);
  for (const [first, last] of [
    [after, unordered],
    [start, end],
  ] as const) {
    for await (const entries of log.readInChunks(store, first, last)) {
      yield* entries.filter(isInHistory).filter(({ at }) => at >= from && at < to);
    }
  }
}

/**
 * Yields the id of every conversation past `after` that a user is in, has written in or has settings for, in order and
 * in chunks.
 */
export async function* conversationsOf(
  { store, kinds }: Pick<Context, 'kinds' | 'store'>,
  user: string,
  range: Pick<Range, 'after' | 'onDamage'>,
): AsyncGenerator<string[]> {
  const roots = (await kinds.rootsOf(store, user)).filter((root) => compareKeys(root, range.after ?? '') > 0);
  roots.sort(compareKeys);
  const sources = [writtenIn, userStates, directChats].map((table): [Table<unknown>, string] => [table, user]);
  for await (const rows of scanTogether(store, sources, range)) {
    const ids = rows.map(({ key }) => key).sort(compareKeys);
    const earlierRoots = roots.splice(0, roots.findLastIndex((root) => compareKeys(root, ids.at(-1) ?? '') <= 0) + 1);
    yield [...new Set([...ids, ...earlierRoots])].filter((id) => id !== OWN_LOG).sort(compareKeys);
  }
  yield roots;
}
