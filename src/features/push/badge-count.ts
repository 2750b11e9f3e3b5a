// The number on the app's icon: the unread messages that the user's notification levels let through.

import pLimit from 'p-limit';
import { isVisible, readVisible } from '../../core/conversations/reader.js';
import type { Unread } from '../../core/conversations/unread.js';
import { unreadTotal } from '../../core/conversations/unread-total.js';
import type { ReadView } from '../../core/conversations/views.js';
import { type Entry, isMessage, type MessageEntry, type VoidEntry } from '../../core/log/entries.js';
import { isShieldedFrom } from '../../core/messages/blocking.js';
import { unlessDamaged } from '../../platform/store/damage.js';
import { collectRows } from '../../platform/store/paging.js';
import { type Store, skipDamage } from '../../platform/store/store.js';
import type { PushContext } from './context.js';
import { type Attention, levelAllows, Recipient } from './recipient.js';
import { preferences, replySeqs } from './tables.js';

/** The most replies that are counted in one conversation. */
const MAX_REPLIES = 100;
/** How far back to read in order to tell mentions of the user from mentions of everyone. Older ones all count. */
const MAX_SCANNED = 200;
/** In how many conversations at a time a count reads messages, which may be large. */
const READS_AT_ONCE = 8;

export async function badgeOf(
  context: Pick<PushContext, 'config' | 'kinds' | 'listIndex' | 'store'>,
  user: string,
): Promise<number> {
  const { config, kinds, store } = context;
  if (config.push.badgeCounts === 'all') return unreadTotal(context, user);
  const levels = (await store.get(preferences.at(user))) ?? {};
  const limit = pLimit(READS_AT_ONCE);
  return unreadTotal(context, user, {
    async countIn(view, counts) {
      const recipient = await Recipient.load(context, view.ref);
      if (recipient.level === 'all') return counts.unread;
      if (recipient.level === 'none') return 0;
      return limit(
        async () =>
          (await countMentions(store, recipient, view, counts)) + (await countReplies(store, recipient, view, counts)),
      );
    },
    shareOf({ kind, notify }) {
      // A direct conversation has no parent and no defaults, so of the levels in `Recipient.load` only these apply.
      const notifyAs = kinds.directKinds.find(({ prefix }) => prefix === kind)?.notifyAs;
      const level = notify ?? (notifyAs && levels[notifyAs]) ?? config.push.level;
      return level === 'all' || level === 'none' ? level : 'some';
    },
    candidates: () => collectRows(store, replySeqs, user, ({ key }) => key),
  });
}

/** Notes a reply to a user whose level counts replies but not all messages, since unread counts do not tell them apart. */
export async function noteReply(store: Store, recipient: Recipient, message: MessageEntry): Promise<void> {
  const { level, ref, readSeq } = recipient;
  if (level === 'all' || !levelAllows(level, { isForMe: true }) || !(await recipient.isRepliedToBy(message))) return;
  const storeKey = replySeqs.at(ref.user, ref.conversation);
  await store.transact([storeKey], (tx, [seqs = []]) => {
    const others = seqs.filter((seq) => seq > readSeq && seq !== message.seq);
    tx.put(storeKey, [...others, message.seq].slice(-MAX_REPLIES));
  });
}

/** Whom a message mentions, or `undefined` if it is not one that can count for the user. */
async function mentionsIn(store: Store, { ref }: ReadView, entry: Entry | VoidEntry): Promise<Attention | undefined> {
  if (!isMessage(entry) || !entry.details || entry.details.recalled || entry.delivery) return undefined;
  if (ref.hasWritten(entry) || (await isShieldedFrom(store, ref.user, entry))) return undefined;
  return { isForMe: entry.details.mentions?.includes(ref.user), isForEveryone: entry.details.mentionsEveryone };
}

async function countMentions(store: Store, { level }: Recipient, view: ReadView, counts: Unread): Promise<number> {
  const { mentions, readSeq } = counts;
  if (level === 'mentions' || mentions === 0) return mentions;
  const after = Math.max(readSeq, view.head.seq - MAX_SCANNED);
  let [found, muted] = [0, 0];
  for await (const { entry } of readVisible(store, view, {
    after,
    reverse: true,
    expected: mentions,
    onDamage: skipDamage,
  })) {
    const attention = await mentionsIn(store, view, entry);
    if (!attention || !levelAllows('mentions', attention)) continue;
    if (!levelAllows(level, attention)) muted++;
    if (++found === mentions) break;
  }
  return mentions - muted;
}

/** Counts the unread replies to the user that have not been counted as mentions. */
async function countReplies(store: Store, { level, ref }: Recipient, view: ReadView, counts: Unread): Promise<number> {
  if (!levelAllows(level, { isForMe: true })) return 0;
  const seqs = (await unlessDamaged(store.get(replySeqs.at(ref.user, ref.conversation)))) ?? [];
  let count = 0;
  for (const seq of seqs.filter((seq) => seq > counts.readSeq)) {
    const entry = await unlessDamaged(store.get(ref.log.at(seq)));
    const attention =
      isMessage(entry) && (await isVisible(store, view, entry)) && (await mentionsIn(store, view, entry));
    if (attention && !levelAllows(level, attention)) count++;
  }
  return count;
}
