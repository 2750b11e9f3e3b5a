import { CHUNK_SIZE, chunksOf, mapInChunks } from '../../lib/chunks.js';
import { unlessDamaged } from '../../platform/store/damage.js';
import type { Store } from '../../platform/store/store.js';
import type { LogPoint } from '../log/entries.js';
import { EMPTY_LOG, type Head } from '../log/log.js';
import type { Access, ConversationRef } from './ref.js';
import { type UserState, userStates } from './tables.js';

/** A snapshot of a conversation for one user. All of it was read at one moment, so `access` is valid up to `head`. */
export interface ReadView {
  readonly ref: ConversationRef;
  readonly access: Access;
  readonly head: Head;
  readonly state: UserState;
}

/** A range of a log: past `after`, up to and including `through`. */
export type Span = readonly [after: LogPoint, through: LogPoint];

export async function viewOf(store: Store, ref: ConversationRef): Promise<ReadView> {
  const [head = EMPTY_LOG, state = {}, ...accessRows] = await store.getMany(keysOf(ref));
  return { ref, access: ref.requireAccess(accessRows), head, state };
}

/**
 * Reads the views of several conversations, a chunk at a time. It leaves out those that the user may not read, and those
 * whose head or rules are damaged.
 */
export async function viewsOf(store: Store, refs: readonly ConversationRef[]): Promise<ReadView[]> {
  if (refs.length > CHUNK_SIZE)
    return (await mapInChunks(store.turns, [...chunksOf(refs)], 1, (chunk) => viewsOf(store, chunk))).flat();
  const storeKeys = refs.map(keysOf);
  const values: unknown[] | undefined = await unlessDamaged(store.getMany(storeKeys.flat()));
  if (!values) return refs.length === 1 ? [] : (await Promise.all(refs.map((ref) => viewsOf(store, [ref])))).flat();
  let next = 0;
  return refs.flatMap((ref, i) => {
    const [head = EMPTY_LOG, state = {}, ...accessRows] = (storeKeys[i] ?? []).map(() => values[next++]);
    const access = ref.access(accessRows);
    return access ? [{ ref, access, head: head as Head, state: state as UserState }] : [];
  });
}

function keysOf(
  ref: ConversationRef,
): readonly [ConversationRef['log']['head'], ReturnType<typeof userStates.at>, ...ConversationRef['readKeys']] {
  return [ref.log.head, userStates.at(ref.user, ref.conversation), ...ref.readKeys];
}

/** The spans of a log, past `after`, that the user may read and has not cleared, and that retention has not deleted. */
export async function spansOf(store: Store, { ref, access, head, state }: ReadView, after?: LogPoint): Promise<Span[]> {
  const spans: Span[] = [];
  for (const [from, to] of access.visible) {
    const start = furthestPoint(await ref.log.startOfVersion(store, head, from), state.cleared, head.trimmed, after);
    const end = await ref.log.startOfVersion(store, head, to);
    if (start.seq < end.seq) spans.push([start, end]);
  }
  return spans;
}

/**
 * The point at which the user joined, or the end of the imported history if that is later. Entries up to there are
 * neither delivered nor unread.
 */
export async function joinPointOf(store: Store, { ref, access, head }: ReadView): Promise<LogPoint> {
  return furthestPoint(await ref.log.startOfVersion(store, head, access.joined), head.imported);
}

export function furthestPoint(first: LogPoint, ...others: (LogPoint | undefined)[]): LogPoint {
  return others.reduce<LogPoint>((best, point) => (point && point.seq > best.seq ? point : best), first);
}
