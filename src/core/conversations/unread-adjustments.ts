// An unread count is the difference between two of a log's running totals (`counted`), corrected by the sparse rows in
// this file. So a plain send writes nothing for its readers, and counting reads no log entry.

import type { WriteTx } from '../../platform/store/batch.js';
import {
  compound,
  EVERY_OWNER,
  parseSortableNumber,
  type StoreKey,
  sortableNumber,
  Table,
} from '../../platform/store/keys.js';
import { scanInChunks, scanTogether } from '../../platform/store/paging.js';
import { type Store, skipDamage } from '../../platform/store/store.js';
import { countsAsUnread, type MessageEntry, type MessageOutline } from '../log/entries.js';
import type { Log } from '../log/log.js';
import { blockableSender, withoutBlockers } from '../messages/blocking.js';
import type { ConversationRef } from './ref.js';

/** How one message departs from the running total, for everyone or for one user. */
export interface UnreadAdjustment {
  /** The running total counts the message. */
  inTotal: boolean;
  /** The message is directed to the user, or is a directed message that the user sent. */
  isForUser?: boolean;
  isMention?: boolean;
  /** The sender of a mention, which does not count for a reader who blocks them. */
  mentionedBy?: string;
  /**
   * The message is not unread, whatever the other flags say: it is recalled, deleted, not `counted` or the user's own.
   */
  isVoid?: boolean;
  /** The user has deleted the message for themselves. */
  isDeleted?: boolean;
}

/** The unread adjustments. Keyed by log (for everyone) or by log and user, then by seq. */
export const adjustments = new Table<UnreadAdjustment>(
  'exception',
  {
    owner: 'log, or log and user',
    onErase: { keep: 'The rows hold only flags, and go when their entries pass their retention.' },
  },
  // Every message that an app server sends for a user has a row here.
  { rowsPerBlock: 100 },
);

const forAll = ({ log }: ConversationRef, seq: number): StoreKey<UnreadAdjustment> =>
  adjustments.at(log.id, sortableNumber(seq));
const ownerFor = ({ log }: ConversationRef, user: string): string => compound(log.id, '', user);
const forUser = (ref: ConversationRef, user: string, seq: number): StoreKey<UnreadAdjustment> =>
  adjustments.at(ownerFor(ref, user), sortableNumber(seq));

const mentionBy = (message: MessageEntry): Pick<UnreadAdjustment, 'isMention' | 'mentionedBy'> => ({
  isMention: true,
  mentionedBy: blockableSender(message),
});

/** Writes the adjustments for a message that is about to take `seq`. Returns false if it is sure to need none. */
export function adjustForSend(tx: WriteTx, ref: ConversationRef, message: MessageEntry, seq: number): boolean {
  const { from, details, delivery, device } = message;
  const { mentions = [], mentionsEveryone, to } = details ?? {};
  // A plain send from a device needs no adjustment, since it moves its sender's read marker past itself.
  if (delivery ? !to : !details && device !== undefined) return false;
  const inTotal = countsAsUnread(message);
  const mentioned = new Set(mentions);
  const [isForUser, isVoid] = [to && true, delivery && true];
  const mention = mentionBy(message);
  if (mentionsEveryone) tx.put(forAll(ref, seq), { inTotal, ...mention });
  for (const user of withoutBlockers(message, to ?? mentions)) {
    tx.put(forUser(ref, user, seq), { inTotal, isForUser, isVoid, ...(mentioned.has(user) && mention) });
  }
  if (to || device === undefined) tx.put(forUser(ref, from, seq), { inTotal, isForUser, isVoid: true });
  return true;
}

/** The rows that `adjustForEdit` gets from `tx.get`. `users` are those mentioned before the edit or after it. */
export const mentionKeys = (ref: ConversationRef, seq: number, users: readonly string[]): StoreKey[] =>
  [...new Set(users)].map((user) => forUser(ref, user, seq));

/** Moves a message's mentions to those of its edited form. The other flags of each row stay as they are. */
export function adjustForEdit(tx: WriteTx, ref: ConversationRef, before: MessageEntry, after: MessageEntry): void {
  const { seq, details } = after;
  const inTotal = countsAsUnread(after);
  if (details?.mentionsEveryone) tx.put(forAll(ref, seq), { inTotal, ...mentionBy(after) });
  else if (before.details?.mentionsEveryone) tx.delete(forAll(ref, seq));
  const [was, is] = [new Set(before.details?.mentions), new Set(details?.mentions)];
  for (const user of withoutBlockers(after, [...was, ...is])) {
    if (was.has(user) === is.has(user)) continue;
    const key = forUser(ref, user, seq);
    const { isMention: _isMention, mentionedBy: _mentionedBy, ...flags } = tx.get(key) ?? { inTotal };
    tx.put(key, { ...flags, ...(is.has(user) && mentionBy(after)) });
  }
}

export function adjustForRecall(tx: WriteTx, ref: ConversationRef, message: MessageEntry): void {
  tx.put(forAll(ref, message.seq), { inTotal: countsAsUnread(message), isVoid: true });
}

export function adjustForDelete(tx: WriteTx, ref: ConversationRef, message: MessageOutline): void {
  tx.put(forUser(ref, ref.user, message.seq), { inTotal: countsAsUnread(message), isVoid: true, isDeleted: true });
}

export async function isDeleted(store: Store, ref: ConversationRef, seq: number): Promise<boolean> {
  return (await store.get(forUser(ref, ref.user, seq)))?.isDeleted === true;
}

/** The entries of a log that lie strictly between two seqs. */
export type SeqRange = [after: number, before: number];

/** Splits a range around the messages in it that the ref's user has deleted, so that a reader need not read those. */
export async function* aroundDeleted(
  store: Store,
  ref: ConversationRef,
  [after, before]: SeqRange,
  reverse: boolean | undefined,
): AsyncGenerator<SeqRange> {
  const range = {
    after: sortableNumber(after),
    before: sortableNumber(before),
    reverse,
    limit: 50,
    onDamage: skipDamage,
  };
  for await (const rows of scanInChunks(store, adjustments, ownerFor(ref, ref.user), range)) {
    // The last row of a chunk ends a part too, so that a reader who wants only a page does not wait for every chunk.
    for (const { key, value } of rows.filter(({ value }, i) => value.isDeleted || i === rows.length - 1)) {
      const seq = parseSortableNumber(key);
      const kept = value.isDeleted ? 0 : 1;
      yield reverse ? [seq - kept, before] : [after, seq + kept];
      if (reverse) before = seq;
      else after = seq;
    }
  }
  yield [after, before];
}

/**
 * Yields the seqs of the directed messages that the ref's user may see, past `after` and up to `through`, newest first.
 */
export async function* directedSince(
  store: Store,
  ref: ConversationRef,
  after: number,
  through: number,
): AsyncGenerator<number> {
  const range = { after: sortableNumber(after), before: sortableNumber(through + 1), reverse: true, limit: 4 };
  for await (const rows of scanInChunks(store, adjustments, ownerFor(ref, ref.user), range)) {
    for (const { key, value } of rows) if (value.isForUser) yield parseSortableNumber(key);
  }
}

/** Yields the adjustments that apply to the ref's user, past `after` and up to `through`: one for each message, in chunks. */
export async function* adjustmentsIn(
  store: Store,
  ref: ConversationRef,
  after: number,
  through: number,
): AsyncGenerator<Iterable<UnreadAdjustment>> {
  const range = { after: sortableNumber(after), before: sortableNumber(through + 1) };
  const sources = [ref.log.id, ownerFor(ref, ref.user)].map((owner) => [adjustments, owner] as const);
  for await (const rows of scanTogether(store, sources, range)) {
    const bySeq = new Map<string, UnreadAdjustment>();
    for (const { key, value } of rows) bySeq.set(key, { ...bySeq.get(key), ...value });
    yield bySeq.values();
  }
}

/** Yields the keys of all of a log's adjustments up to a seq, in chunks. */
export async function* adjustmentsThrough(store: Store, { id }: Log, through: number): AsyncGenerator<StoreKey[]> {
  for (let owner: string | undefined = id; owner !== undefined; ) {
    const current: string = owner;
    for await (const rows of scanInChunks(store, adjustments, current, { before: sortableNumber(through + 1) })) {
      yield rows.map(({ key }) => adjustments.at(current, key));
    }
    yield [];
    // Find the log's next per-user owner. The owners of a log whose id extends this one, such as a channel's, sort past
    // the bound, since no id begins with a character before the space.
    owner = (await store.scan(adjustments, EVERY_OWNER, { after: current, before: compound(id, ' '), limit: 1 }))[0]
      ?.key;
  }
}
