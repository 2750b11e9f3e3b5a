import { vi } from 'vitest';
import { pluck } from './helpers.js';

/** Counts the rows that a broker reads outside its transactions while `work` runs. */
export async function rowsReadBy({ store }, work) {
  const spies = [vi.spyOn(store, 'getMany'), vi.spyOn(store, 'scan')];
  await work();
  const results = await Promise.all(spies.flatMap((spy) => pluck(spy.mock.results, 'value')));
  for (const spy of spies) spy.mockRestore();
  return results.flat().length;
}
