import { MAX_PAGE_ITEMS, PAGE_BYTES } from '../../../protocol/limits.js';
import { DamagedRowError } from '../../platform/store/damage.js';
import { readVisible, type VisibleEntry } from '../conversations/reader.js';
import { viewOf } from '../conversations/views.js';
import type { Handler } from '../handler.js';
import {
  type DeliverableEntry,
  type Entry,
  isInHistory,
  type MessageEntry,
  toEvent,
  toMessage,
} from '../log/entries.js';

const DEFAULT_HISTORY = 50;

export const history: Handler<'messages.history'> = async ({ store, kinds }, params, { user }) => {
  const { conversation, before, after, limit = DEFAULT_HISTORY } = params;
  const view = await viewOf(store, kinds.ref(user, conversation));
  const reverse = after === undefined;
  const found = readVisible(store, view, { after, before, reverse, expected: limit + 1 });
  const { items, more } = await takePage(found, limit, isInHistory);
  if (reverse) items.reverse();
  return { messages: items.map(({ entry }) => toMessage(conversation, entry as MessageEntry)), more };
};

export const changes: Handler<'messages.changes'> = async ({ store, kinds }, params, { user }) => {
  const { conversation, before, after, limit = MAX_PAGE_ITEMS } = params;
  const view = await viewOf(store, kinds.ref(user, conversation));
  const found = readVisible(store, view, { after, before, expected: limit + 1, withUpdates: true });
  const { items, more } = await takePage(found, limit, () => true);
  return { events: items.map((item) => toEvent(conversation, item)), more };
};

/**
 * Takes one page of the wanted entries. `more` is true only if another wanted entry exists, or a damaged one. A page ends
 * before damage, so that only the page which would start with it is refused.
 */
async function takePage(
  found: AsyncIterable<VisibleEntry>,
  limit: number,
  wanted: (entry: Entry) => boolean,
): Promise<{ items: DeliverableEntry[]; more: boolean }> {
  const items: DeliverableEntry[] = [];
  let size = 0;
  try {
    for await (const item of found) {
      if (!wanted(item.entry)) continue;
      if (items.length === limit || size >= PAGE_BYTES) return { items, more: true };
      items.push(item);
      size += item.bytes;
    }
  } catch (error) {
    if (error instanceof DamagedRowError && items.length > 0) return { items, more: true };
    throw error;
  }
  return { items, more: false };
}
