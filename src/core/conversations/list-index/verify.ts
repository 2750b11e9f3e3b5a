import { eachRow } from '../../../platform/store/paging.js';
import type { Store } from '../../../platform/store/store.js';
import { indexedItems, listTotals, orderKeysOf, withCounts } from './tables.js';

/** Yields a line for each list index whose totals or order differ from its items. */
export async function* verifyListIndexes(store: Store): AsyncGenerator<string> {
  for await (const { key: user, value: totals } of eachRow(store, listTotals)) {
    let rest = totals;
    for await (const { key: conversation, value: item } of eachRow(store, indexedItems, user)) {
      rest = withCounts(rest, conversation, item, -1);
      const places = await store.getMany(orderKeysOf(user, item));
      if (places.includes(undefined)) yield `conversation list of ${user}: ${conversation} has no place in its order`;
    }
    if (rest.length > 0) yield `conversation list of ${user}: its unread totals differ from its conversations' counts`;
  }
}
