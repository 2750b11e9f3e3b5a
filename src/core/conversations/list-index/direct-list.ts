import { unlessDamaged } from '../../../platform/store/damage.js';
import { partsOf, sortableNumber } from '../../../platform/store/keys.js';
import { collectRows, isFullChunk, scanInChunks } from '../../../platform/store/paging.js';
import { skipDamage } from '../../../platform/store/store.js';
import type { Context } from '../../context.js';
import type { RefChunks } from '../kind-registry.js';
import type { ConversationRef } from '../ref.js';
import { markedConversations } from './fold.js';
import {
  type FilterFacts,
  foldedChanges,
  indexedItems,
  lastFoldNumbers,
  listOrder,
  listTotals,
  SECTIONS,
  type Subtotal,
  withCounts,
} from './tables.js';

/** A user's direct conversations, in two parts: those for which the index holds, and the rest. */
export interface DirectList {
  /** The conversations that must be read from their logs. They can be iterated once. */
  unindexed: RefChunks;
  /** The sums over all the others. */
  subtotals: Subtotal[];
  /**
   * Yields a section of the others, newest first, from past the order `before`. About `expected` will be taken. Call it
   * only once, and then call `missed`.
   */
  indexed(section: keyof typeof SECTIONS, before?: string, expected?: number): AsyncIterable<IndexedRow> | IndexedRow[];
  /** The conversations that `indexed` has not yielded, and that a fold may have moved into the part that it had passed. */
  missed(): Promise<string[]>;
}

type ListContext = Pick<Context, 'kinds' | 'listIndex' | 'store'>;

interface IndexedRow {
  ref: ConversationRef;
  order: string;
  facts: FilterFacts;
}

/** Reads a user's direct conversations. It waits for no write: changes are read from the logs, and folded afterwards. */
export async function readDirectList(context: ListContext, user: string): Promise<DirectList> {
  return (await unlessDamaged(readWithIndex(context, user))) ?? withoutIndex(context, user);
}

function withoutIndex({ store, kinds, listIndex }: ListContext, user: string): DirectList {
  async function* all(): RefChunks {
    let count = 0;
    for await (const refs of kinds.directRefsOf(store, user)) {
      count += refs.length;
      yield refs;
    }
    listIndex.buildIfWorthwhile(user, count);
  }
  return { unindexed: all(), subtotals: [], indexed: () => [], missed: async () => [] };
}

async function readWithIndex(context: ListContext, user: string): Promise<DirectList> {
  const { store, kinds, listIndex } = context;
  const changed = await markedConversations(store, user);
  if (!changed) return withoutIndex(context, user);

  // One read gives the totals and the outdated items as they were at one moment, whatever is being folded.
  const [totals = [], foldNumber = 0, ...outdated] = await store.getMany([
    listTotals.at(user),
    lastFoldNumbers.at(user),
    ...changed.map((conversation) => indexedItems.at(user, conversation)),
  ]);
  const subtotals = changed.reduce((sums, conversation, i) => withCounts(sums, conversation, outdated[i], -1), totals);
  if (changed.length > 0) listIndex.foldSoon(user);

  // A fold between two chunks can move a conversation down the list, where the scan would meet it again.
  const seen = new Set(changed);
  // A first chunk is read at one moment, so only a scan that goes past it can miss a conversation.
  let isPastFirstChunk = false;
  return {
    unindexed: kinds.refsOf(store, user, changed),
    subtotals,
    async *indexed(section, before = '', expected = 100) {
      const prefix = SECTIONS[section];
      // Every order begins with a letter, and so sorts before the tilde.
      const range = {
        after: prefix,
        before: prefix + (before || '~'),
        reverse: true,
        limit: expected + changed.length + 1,
        onDamage: skipDamage,
      };
      for await (const rows of scanInChunks(store, listOrder, user, range)) {
        for (const { key, value } of rows) {
          const conversation = partsOf(key).at(-1) as string;
          if (seen.has(conversation)) continue;
          seen.add(conversation);
          yield { ref: kinds.ref(user, conversation), order: key.slice(prefix.length), facts: value };
        }
        isPastFirstChunk ||= isFullChunk(rows, range.limit);
      }
    },
    async missed() {
      if (!isPastFirstChunk) return [];
      const range = { after: sortableNumber(foldNumber) };
      return collectRows(store, foldedChanges, user, ({ value }) => (seen.has(value) ? undefined : value), range);
    },
  };
}
