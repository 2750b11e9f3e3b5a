import { OWN_LOG } from '../../../protocol/ids.js';
import type { Context } from '../../core/context.js';
import type { ConversationRef } from '../../core/conversations/ref.js';
import { userStates, writtenIn } from '../../core/conversations/tables.js';
import { isInHistory, type MessageEntry } from '../../core/log/entries.js';
import type { Head, Log } from '../../core/log/log.js';
import { compareKeys } from '../../platform/store/keys.js';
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

/** Every conversation that a user is in, has written in or has settings for, in the order of their names. */
export async function refsOf(
  { store, kinds }: Pick<Context, 'kinds' | 'store'>,
  user: string,
  onDamage?: Range['onDamage'],
): Promise<ConversationRef[]> {
  const rows = [
    ...(await store.scan(writtenIn, user, { onDamage })),
    ...(await store.scan(userStates, user, { onDamage })),
  ];
  const names = new Set([
    ...rows.map(({ key }) => key),
    ...(await kinds.directRefsOf(store, user)).map(({ conversation }) => conversation),
    ...(await kinds.rootsOf(store, user)),
  ]);
  names.delete(OWN_LOG);
  return [...names].sort(compareKeys).map((name) => kinds.ref(user, name));
}
