import { pack } from 'msgpackr';
import { vi } from 'vitest';
import { pluck } from './helpers.js';

/** Returns what a broker reads outside its transactions while `work` runs, with an item for each row. */
async function readBy({ store }, work) {
  const spies = ['getMany', 'getOutlines', 'scan'].map((name) => vi.spyOn(store, name));
  await work();
  const results = await Promise.all(spies.flatMap((spy) => pluck(spy.mock.results, 'value')));
  for (const spy of spies) spy.mockRestore();
  return results.flat();
}

/** Counts the rows that a broker reads outside its transactions while `work` runs. */
export const rowsReadBy = async (context, work) => (await readBy(context, work)).length;

/** Counts the bytes that a broker reads while `work` runs, in its transactions too. */
export async function bytesReadBy(context, work) {
  const { store } = context;
  const { transact } = store;
  const values = [];
  const spy = vi.spyOn(store, 'transact').mockImplementation((reads, apply) =>
    transact.call(store, reads, (tx, found) => {
      values.push(found);
      return apply(tx, found);
    }),
  );
  values.push(await readBy(context, work));
  spy.mockRestore();
  return pack(values).length;
}
