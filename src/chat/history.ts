import { MAX_PAGE_ITEMS, PAGE_BYTES } from '../../protocol/limits.js';
import type { Handler } from '../services.js';
import type { Store } from '../store/store.js';
import { type Entry, toMessage } from './entries.js';
import type { Log, LogRange } from './log.js';
import { viewOf } from './views.js';

const DEFAULT_HISTORY = 50;

export const history: Handler<'messages.history'> = async ({ store }, params, { user }) => {
  const { conversation, before, after, limit = DEFAULT_HISTORY } = params;
  const { log } = viewOf(user, conversation);
  const range = { after: after ?? 0, before, reverse: after === undefined, limit };
  const { entries, more } = await readPage(store, log, range, (entry) => entry.delivery !== 'command');
  if (range.reverse) entries.reverse();
  return { messages: entries.map((entry) => toMessage(conversation, entry)), more };
};

export const changes: Handler<'messages.changes'> = async ({ store }, params, { user }) => {
  const { conversation, before, after, limit = MAX_PAGE_ITEMS } = params;
  const { entries, more } = await readPage(store, viewOf(user, conversation).log, { after, before, limit }, () => true);
  return { events: entries.map((entry) => ({ event: 'message', params: toMessage(conversation, entry) })), more };
};

/** `more` is exact: it is true only if another wanted entry exists. */
async function readPage(
  store: Store,
  log: Log,
  { limit, ...bounds }: LogRange & { limit: number },
  wanted: (entry: Entry) => boolean,
): Promise<{ entries: Entry[]; more: boolean }> {
  const entries: Entry[] = [];
  let size = 0;
  for (;;) {
    const rows = await log.read(store, { ...bounds, limit: limit + 1, maxBytes: PAGE_BYTES });
    if (rows.length === 0) return { entries, more: false };
    for (const { value: entry, bytes } of rows) {
      bounds[bounds.reverse ? 'before' : 'after'] = entry.seq;
      if (!wanted(entry)) continue;
      if (entries.length === limit || size >= PAGE_BYTES) return { entries, more: true };
      entries.push(entry);
      size += bytes;
    }
  }
}
