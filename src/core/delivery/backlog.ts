import { OWN_LOG } from '../../../protocol/ids.js';
import { skipDamage } from '../../platform/store/store.js';
import type { Context } from '../context.js';
import { readVisible } from '../conversations/reader.js';
import type { ReadView } from '../conversations/views.js';
import { isMessage } from '../log/entries.js';
import { lastExpiredSeq } from '../log/expiry.js';

/** How far back catch-up reads, beyond the entries that it may send, through those that it will not. */
export const MAX_UNSENT_ENTRIES = 100_000;

/** The parts of a backlog that catch-up skips. */
export interface BacklogCut {
  /** Every entry up to this seq is skipped. */
  allThrough: number;
  /** Up to this seq only messages are sent. The changes between them are skipped. */
  changesThrough: number;
}

/**
 * Decides what to skip of the entries past `after` and up to `head`: those outside the offline window, and those over
 * `limits.catchUpEntries`. Messages and changes each have that limit to themselves, so that changes never push a
 * message out. What the user would not be sent, such as an update that a later one has replaced, counts for neither,
 * but only for `MAX_UNSENT_ENTRIES`.
 */
export async function cutBacklog(
  { store, config }: Pick<Context, 'config' | 'store'>,
  view: ReadView,
  after: number,
  head: number,
): Promise<BacklogCut> {
  const { log, kind, conversation } = view.ref;
  const limit = config.limits.catchUpEntries;
  const windowMs = Math.max(config.offlineWindowMs, kind.minOfflineWindowMs ?? 0);
  const expired = await lastExpiredSeq(store, log, view.head, Date.now() - windowMs, after, head);
  const oldest = Math.max(expired, head - 2 * limit - MAX_UNSENT_ENTRIES);
  const cut = { allThrough: oldest, changesThrough: 0 };
  if (head - oldest <= limit) return cut;
  // The user's own log holds no messages to look for.
  if (conversation === OWN_LOG) return { ...cut, allThrough: head - limit };

  const range = {
    after: oldest,
    before: head + 1,
    reverse: true,
    withUpdates: true,
    expected: 128,
    onDamage: skipDamage,
  };
  let [messages, changes, oldestMessage] = [0, 0, Infinity];
  for await (const { entry } of readVisible(store, view, range)) {
    if (!isMessage(entry)) {
      if (changes++ === limit) cut.changesThrough = entry.seq;
    } else if (messages++ < limit) {
      oldestMessage = entry.seq;
    } else {
      cut.allThrough = entry.seq;
      break;
    }
  }
  if (cut.changesThrough < oldestMessage) cut.allThrough = Math.max(cut.allThrough, cut.changesThrough);
  return cut;
}
