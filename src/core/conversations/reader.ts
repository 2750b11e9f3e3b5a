import { setImmediate as nextTurn } from 'node:timers/promises';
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
  type VoidEntry,
} from '../log/entries.js';
import { within } from '../log/intervals.js';
import { damageOf } from '../log/stand-ins.js';
import { type ConversationRef, canSee } from './ref.js';
import { directedSince, isDeleted } from './unread-adjustments.js';
import { type ReadView, spansOf, viewOf } from './views.js';

const MAX_ROWS = 512;

export interface ReadOptions {
  /** Exclusive bounds on the seq. */
  after?: number;
  before?: number;
  reverse?: boolean;
  /**
   * Also reads the spans in which the user had no access, since those may hold updates to messages that the user can
   * see.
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
  const spans = await spansOf(store, view);
  if (options.withUpdates && spans[0]) spans.splice(0, spans.length, [spans[0][0], view.head]);
  let limit = options.expected;
  let reads = 0;
  for (const [start, end] of reverse ? spans.reverse() : spans) {
    let after = Math.max(start.seq, options.after ?? 0);
    let before = Math.min(end.seq + 1, options.before ?? Infinity);
    while (after + 1 < before) {
      // A long run of hidden entries must not block the event loop.
      if (reads++ > 0) await nextTurn();
      const rows = await view.ref.log.read(store, { after, before, reverse, limit, maxBytes: PAGE_BYTES / 4 });
      if (rows.length === 0) break;
      limit = Math.max(limit, Math.min(MAX_ROWS, limit * 4));
      const latestUpdates = new Map<number, number>();
      for (const row of rows) {
        if (reverse) before = row.value.seq;
        else after = row.value.seq;
        let damaged = damageOf(row.value);
        let found: VisibleEntry | undefined;
        try {
          found = await toVisibleEntry(store, view, row, latestUpdates);
        } catch (error) {
          if (!(error instanceof DamagedRowError)) throw error;
          // An update cannot be shown without its message, which matters only to a reader of updates.
          if (options.withUpdates || row.value.kind !== 'update')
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

/** The newest message that the user can see, of those that are not damaged. */
export function lastMessageOf(store: Store, view: ReadView): Promise<MessageEntry | undefined> {
  return unlessDamaged(findLastMessage(store, view));
}

async function findLastMessage(store: Store, view: ReadView): Promise<MessageEntry | undefined> {
  const { ref, head } = view;
  const { said = 0, irregular = 0 } = head;
  const visibleAt = async (seq: number): Promise<MessageEntry | undefined> => {
    const entry = await unlessDamaged(store.get(ref.log.at(seq)));
    return isInHistory(entry) && (await isVisible(store, view, entry)) ? entry : undefined;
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

export async function isVisible(
  store: Store,
  { ref, access, state }: ReadView,
  message: MessageEntry,
): Promise<boolean> {
  if (!canSee(ref.user, access, message) || message.seq <= (state.cleared?.seq ?? 0)) return false;
  if (message.delivery === 'command' && Date.now() >= (message.tracking?.expiresAt ?? Infinity)) return false;
  return message.seq > (state.lastDeleted ?? 0) || !(await isDeleted(store, ref, message.seq));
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
  if (entry.seq < (latestUpdates.get(entry.target) ?? 0)) return undefined;
  const target = await store.get(view.ref.log.at(entry.target));
  latestUpdates.set(entry.target, isMessage(target) ? (target.updated ?? 0) : Infinity);
  // Every update shows the message in its current state, so only the latest update needs to be delivered.
  if (!isMessage(target) || target.updated !== entry.seq || !(await isVisible(store, view, target))) return undefined;
  return { entry, target, bytes: bytes + pack(target).length };
}
