import { pacedChunksOf } from '../../lib/chunks.js';
import type { Store } from '../../platform/store/store.js';
import type { LogPoint } from '../log/entries.js';
import { isBlocking } from '../messages/blocking.js';
import { adjustmentsIn } from './unread-adjustments.js';
import { furthestPoint, joinPointOf, type ReadView, spansOf } from './views.js';

const SENDERS_PER_TURN = 100;

export interface Unread {
  unread: number;
  mentions: number;
  readSeq: number;
}

/**
 * Counts a user's unread messages: those that they can still see, that others sent as `counted`, and that lie past
 * their read marker.
 */
export async function unreadOf(store: Store, view: ReadView, lastSentPoint: LogPoint | undefined): Promise<Unread> {
  const { ref, head, state } = view;
  const marker = furthestPoint(await joinPointOf(store, view), state.read, lastSentPoint);
  const counts = { unread: 0, mentions: 0, readSeq: marker.seq };
  if (marker.seq >= head.seq) return counts;
  const lastAdjustment = Math.max(head.irregular ?? 0, state.lastDeleted ?? 0);
  const mentionsBySender = new Map<string | undefined, number>();
  for (const [start, end] of await spansOf(store, view, marker)) {
    counts.unread += end.counted - start.counted;
    if (lastAdjustment <= start.seq) continue;
    for await (const chunk of adjustmentsIn(store, ref, start.seq, end.seq)) {
      for (const { inTotal, isForUser, isMention, mentionedBy, isVoid } of chunk) {
        const isUnread = !isVoid && (inTotal || isForUser === true);
        counts.unread += Number(isUnread) - Number(inTotal);
        if (isUnread && isMention) mentionsBySender.set(mentionedBy, (mentionsBySender.get(mentionedBy) ?? 0) + 1);
      }
    }
  }
  for await (const senders of pacedChunksOf(store.turns, [...mentionsBySender], SENDERS_PER_TURN)) {
    for (const [sender, count] of senders) if (!(await isBlocking(store, ref.user, sender))) counts.mentions += count;
  }
  return counts;
}
