// Finds the direct conversations in which a device is behind, from its user's list index, without reading the others.

import { unlessDamaged } from '../../platform/store/damage.js';
import { compound, parseSortableNumber, sortableNumber, Table } from '../../platform/store/keys.js';
import { scanInChunks } from '../../platform/store/paging.js';
import type { Context } from '../context.js';
import type { RefChunks } from '../conversations/kind-registry.js';
import { foldedChanges } from '../conversations/list-index/tables.js';
import { type ReadView, viewsOf } from '../conversations/views.js';

/** A bookmark stops moving once it has this many exceptions, so that its row stays small. */
const MAX_EXCEPTIONS = 100;

/** A device has acknowledged every conversation whose fold number is at most `through`, but for those in `except`. */
interface Bookmark {
  through: number;
  except: string[];
}

/** Keyed by user and device, with the one key `direct`. */
export const bookmarks = new Table<Bookmark>('deliveryBookmark', { owner: 'device', onErase: 'delete' });

/** A conversation, with one device's saved cursor in it. */
export interface CursorView {
  view: ReadView;
  cursor: number;
}

type BacklogContext = Pick<Context, 'cursors' | 'kinds' | 'store'>;

/** Yields the views of some direct conversations, each with the device's cursor in it. */
export async function* cursorViewsOf(
  { store, cursors }: BacklogContext,
  user: string,
  device: string,
  conversations: RefChunks,
): AsyncGenerator<CursorView> {
  for await (const refs of conversations) {
    const ids = refs.map(({ conversation }) => conversation);
    // A user can read each of their direct conversations, so no view is left out.
    const [views, seqs] = await Promise.all([viewsOf(store, refs), cursors.loadSome(user, device, ids)]);
    yield* views.map((view, i) => ({ view, cursor: seqs[i] ?? 0 }));
  }
}

/**
 * Yields the direct conversations that have entries past a device's saved cursor, and moves its bookmark on. `marked`
 * must have been read before this call: a fold in between then shows its conversation twice, and never hides it.
 * Without `marked`, every conversation is checked.
 */
export async function* directBacklog(
  context: BacklogContext,
  user: string,
  device: string,
  marked: string[] | undefined,
): AsyncGenerator<CursorView> {
  const { store, kinds } = context;
  const behind = new Set<string>();
  async function* check(conversations: string[] | undefined): AsyncGenerator<CursorView> {
    const refs = conversations ? kinds.refsOf(store, user, conversations) : kinds.directRefsOf(store, user);
    for await (const found of cursorViewsOf(context, user, device, refs)) {
      if (found.cursor >= found.view.head.seq) continue;
      behind.add(found.view.ref.conversation);
      yield found;
    }
  }
  const storeKey = bookmarks.at(compound(user, device), 'direct');
  const old = (await unlessDamaged(store.get(storeKey))) ?? { through: 0, except: [] };
  yield* check(marked && [...old.except, ...marked]);
  const except = new Set(old.except.filter((conversation) => behind.has(conversation)));
  let { through } = old;
  let hasDamage = false;
  const onDamage = (): void => {
    hasDamage = true;
  };
  for await (const rows of scanInChunks(store, foldedChanges, user, { after: sortableNumber(old.through), onDamage })) {
    yield* check(rows.map(({ value }) => value));
    for (const { key, value: conversation } of rows) {
      if (except.size >= MAX_EXCEPTIONS) break;
      if (behind.has(conversation)) except.add(conversation);
      through = parseSortableNumber(key);
    }
  }
  // A damaged row may have named any conversation.
  if (hasDamage) yield* check(undefined);
  else if (through > old.through || except.size < old.except.length) {
    await store.write((tx) => tx.put(storeKey, { through, except: [...except] }));
  }
}
