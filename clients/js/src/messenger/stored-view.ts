import type { CacheObserver, TabCache } from './tab-cache.js';
import { MutableView, type View } from './view.js';

/** Returns a view of one row of the database. It reads the row, and follows its changes, while it has a listener. */
export function storedView<Value>(cache: TabCache, key: string): View<Value | undefined> {
  const observer: CacheObserver = {
    wants: (other) => other === key,
    onChange(rows) {
      for (const [, value] of rows) view.set(value as Value | undefined);
    },
    reload: async () => view.set((await cache.database.get([key]))[0] as Value | undefined),
  };
  const view = new MutableView<Value | undefined>(undefined, cache.report, (hasListeners) => {
    cache.observers[hasListeners ? 'add' : 'delete'](observer);
    if (hasListeners) cache.enqueue(observer.reload).catch(cache.report);
  });
  return view;
}
