import { HoldlineError } from '../../../protocol/errors.js';
import { PAGE_BYTES } from '../../../protocol/limits.js';
import { pack } from '../../../protocol/pack.js';
import { DamagedRowError, unlessDamaged } from '../../platform/store/damage.js';
import { type Row, type Store, skipDamage } from '../../platform/store/store.js';
import {
  type DeliverableEntry,
  type Entry,
  isInHistory,
  isMessage,
  type MessageEntry,
  type MessageOutline,
  type VoidEntry,
} from '../log/entries.js';
import { within } from '../log/intervals.js';
import { damageOf } from '../log/stand-ins.js';
import { type ConversationRef, canSee } from './ref.js';
import { aroundDeleted, directedSince, isDeleted, type SeqRange } from './unread-adjustments.js';
import { type ReadView, spansOf, viewOf } from './views.js';

const MAX_ROWS = 512;
/** How many changed messages are read in one turn of the event loop. Each may be large. */
const TARGETS_PER_TURN = 16;

export interface ReadOptions {
  /** Exclusive bounds on the seq. */
  after?: number;
  before?: number;
  reverse?: boolean;
  /**
   * Yields updates too. The spans in which the user had no access are then read as well, since those may hold updates
   * to messages that the user can see.
   */
  withUpdates?: boolean;
  /** About how many entries the caller will take. It sets the size of the first read. */
  expected: number;
  /** Makes the read go on past damaged entries, and call this where it leaves some out. Without it, the read throws. */
  onDamage?: () => void;
}

export interface VisibleEntry extends DeliverableEntry {
  bytes: number;
}

/**
 * Yields the entries of a log that a user may see. Every scan of a log on a user's behalf goes through here, so that no
 * method can show more than another.
 */
export async function* readVisible(store: Store, view: ReadView, options: ReadOptions): AsyncGenerator<VisibleEntry> {
  const { reverse } = options;
  let limit = options.expected;
  let [reads, targetsRead] = [0, 0];
  const latestUpdates = new Map<number, number>();
  for await (let [after, before] of rangesToRead(store, view, options)) {
    while (after + 1 < before) {
      // A long run of hidden entries must not block the event loop.
      if (reads++ > 0) await store.turns.next();
      const rows = await view.ref.log.read(store, { after, before, reverse, limit, maxBytes: PAGE_BYTES / 4 });
      if (rows.length === 0) break;
      limit = Math.max(limit, Math.min(MAX_ROWS, limit * 4));
      if (latestUpdates.size > MAX_ROWS) latestUpdates.clear();
      for (const row of rows) {
        if (reverse) before = row.value.seq;
        else after = row.value.seq;
        if (row.value.kind === 'update') {
          if (!options.withUpdates || row.value.seq < (latestUpdates.get(row.value.target) ?? 0)) continue;
          if (++targetsRead % TARGETS_PER_TURN === 0) await store.turns.next();
        }
        let damaged = damageOf(row.value);
        let found: VisibleEntry | undefined;
        try {
          found = await toVisibleEntry(store, view, row, latestUpdates);
        } catch (error) {
          if (!(error instanceof DamagedRowError)) throw error;
          damaged = { after: row.value.seq - 1, before: row.value.seq + 1 };
        }
        if (found) yield found;
        if (!damaged) continue;
        if (!options.onDamage) throw view.ref.log.damageError(damaged, view.ref.conversation);
        options.onDamage();
      }
    }
  }
}

/** Yields the ranges of the log that may hold what the user can see, in the order of the read. */
async function* rangesToRead(store: Store, view: ReadView, options: ReadOptions): AsyncGenerator<SeqRange> {
  const { reverse, after = 0, before = Infinity } = options;
  const spans = await spansOf(store, view);
  if (options.withUpdates && spans[0]) spans.splice(0, spans.length, [spans[0][0], view.head]);
  for (const [start, end] of reverse ? spans.reverse() : spans) {
    const range: SeqRange = [Math.max(start.seq, after), Math.min(end.seq + 1, before)];
    if (range[0] < (view.state.lastDeleted ?? 0)) yield* aroundDeleted(store, view.ref, range, reverse);
    else yield range;
  }
}

/** The newest message that the user can see, of those that are not damaged. */
export function lastMessageOf(store: Store, view: ReadView): Promise<MessageEntry | undefined> {
  return unlessDamaged(findLastMessage(store, view, (seq) => store.get(view.ref.log.at(seq))));
}

/** Like `lastMessageOf`, for a caller that needs no body. */
export function lastOutlineOf(store: Store, view: ReadView): Promise<MessageOutline | undefined> {
  return unlessDamaged(findLastMessage(store, view, async (seq) => (await view.ref.log.outlinesAt(store, [seq]))[0]));
}

async function findLastMessage<Message extends MessageOutline>(
  store: Store,
  view: ReadView,
  read: (seq: number) => Promise<Message | Exclude<Entry, MessageEntry> | undefined>,
): Promise<Message | MessageEntry | undefined> {
  const { ref, head } = view;
  const { said = 0, irregular = 0 } = head;
  const visibleAt = async (seq: number): Promise<Message | undefined> => {
    if (await isDeletedIn(store, view, seq)) return undefined;
    const entry = await unlessDamaged(read(seq));
    return isInHistory(entry) && isShown(view, entry) ? (entry as Message) : undefined;
  };
  if (irregular > said) {
    for await (const seq of directedSince(store, ref, said, head.seq)) {
      const directed = await visibleAt(seq);
      if (directed) return directed;
    }
  }
  const newest = said > 0 ? await visibleAt(said) : undefined;
  if (newest || said === 0) return newest;
  for await (const { entry } of readVisible(store, view, {
    before: said,
    reverse: true,
    expected: 8,
    onDamage: skipDamage,
  })) {
    if (isInHistory(entry)) return entry;
  }
  return undefined;
}

export const noMessageError = (seq: number): HoldlineError =>
  new HoldlineError('not_found', `seq: there is no message ${seq}`, { info: { reason: 'no_message' } });

export async function visibleMessage(store: Store, ref: ConversationRef, seq: number): Promise<MessageEntry> {
  const view = await viewOf(store, ref);
  const message = seq <= view.head.seq ? await store.get(ref.log.at(seq)) : undefined;
  if (isMessage(message) && (await isVisible(store, view, message))) return message;
  throw noMessageError(seq);
}

export async function isVisible(store: Store, view: ReadView, message: MessageOutline): Promise<boolean> {
  return isShown(view, message) && !(await isDeletedIn(store, view, message.seq));
}

/** Whether the user can see a message, unless they have deleted it. */
function isShown({ ref, access }: ReadView, message: MessageOutline): boolean {
  const hasExpired = message.delivery === 'command' && Date.now() >= (message.tracking?.expiresAt ?? Infinity);
  return !hasExpired && canSee(ref.user, access, message);
}

function isDeletedIn(store: Store, { ref, state }: ReadView, seq: number): boolean | Promise<boolean> {
  return seq <= (state.cleared?.seq ?? 0) || (seq <= (state.lastDeleted ?? 0) && isDeleted(store, ref, seq));
}

/** `latestUpdates` remembers each changed message's latest update, so that a run of updates to it costs one read. */
async function toVisibleEntry(
  store: Store,
  view: ReadView,
  { value: entry, bytes }: Row<Entry | VoidEntry>,
  latestUpdates: Map<number, number>,
): Promise<VisibleEntry | undefined> {
  if (isMessage(entry)) return (await isVisible(store, view, entry)) ? { entry, bytes } : undefined;
  if (entry.kind === 'void') return undefined;
  if (entry.kind !== 'update') return within(view.access.visible, entry.version) ? { entry, bytes } : undefined;
  const target = await store.get(view.ref.log.at(entry.target));
  latestUpdates.set(entry.target, isMessage(target) ? (target.updated ?? 0) : Infinity);
  // Every update shows the message in its current state, so only the latest update needs to be delivered.
  if (!isMessage(target) || target.updated !== entry.seq || !(await isVisible(store, view, target))) return undefined;
  return { entry, target, bytes: bytes + pack(target).length };
}
