import { deleteDB, openDB } from 'idb';
import { type Database, MemoryDatabase, type Row } from './database.js';

const STORE_NAME = 'rows';

/**
 * Opens a database in IndexedDB, which the tabs of an origin share. Where there is no IndexedDB, as in React Native, it
 * returns a `MemoryDatabase`.
 */
export async function browserDatabase(name: string): Promise<Database> {
  if (typeof indexedDB === 'undefined') return new MemoryDatabase();
  const database = await openDB(name, 1, { upgrade: (created) => void created.createObjectStore(STORE_NAME) });
  return {
    storesBlobs: true,
    get(keys) {
      const { store } = database.transaction(STORE_NAME);
      return Promise.all(keys.map((key) => store.get(key)));
    },
    async scan({ after, before, reverse, limit = Infinity }) {
      if (after >= before) return [];
      const range = IDBKeyRange.bound(after, before, true, true);
      const { store } = database.transaction(STORE_NAME);
      if (!reverse) {
        const count = limit === Infinity ? undefined : limit;
        const [keys, values] = await Promise.all([store.getAllKeys(range, count), store.getAll(range, count)]);
        return keys.map((key, i): Row => [key as string, values[i]]);
      }
      const rows: Row[] = [];
      for await (const { key, value } of store.iterate(range, 'prev'))
        if (rows.push([key as string, value]) >= limit) break;
      return rows;
    },
    async write(rows) {
      const { store, done } = database.transaction(STORE_NAME, 'readwrite', { durability: 'strict' });
      await Promise.all([
        done,
        ...rows.map(([key, value]) => (value === undefined ? store.delete(key) : store.put(value, key))),
      ]);
    },
    close: async () => database.close(),
    // While another tab has the database open the deletion is blocked, and the browser completes it later.
    destroy: () => new Promise((resolve, reject) => deleteDB(name, { blocked: () => resolve() }).then(resolve, reject)),
  };
}
