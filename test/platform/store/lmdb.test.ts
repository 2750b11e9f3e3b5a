import { statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { Table } from '../../../src/platform/store/keys.js';
import { SegmentWriter } from '../../../src/platform/store/lmdb/journal-segment.js';
import { STATE_FILE, StateFile } from '../../../src/platform/store/lmdb/state-file.js';
import { StateReader } from '../../../src/platform/store/lmdb/state-reader.js';
import { copyFiles, flipBitIn, journalOf, openEngine } from '../../support/data-directory.js';
import { tempDir } from '../../support/deployment.js';
import { pluck, range, refused } from '../../support/helpers.js';
import { jobsContract } from '../../support/jobs-contract.js';
import { CONTRACT_TABLES, openStore, storeContract } from '../../support/store-contract.js';

const notes = new Table('notes');
const inBlocks = CONTRACT_TABLES.named('inBlocks');

const open = async (directory) => openStore(await openEngine(directory, CONTRACT_TABLES));

describe('the store contract', () => {
  const prepare = async () => {
    const directory = tempDir();
    return () => open(directory);
  };
  storeContract(prepare);
  jobsContract(prepare);
});

test('the journal is moved into the state file as it grows', async () => {
  const directory = tempDir();
  const store = await open(directory);
  for (const n of range(1, 50)) await store.write((tx) => tx.put(notes.at('a', `${n}`), 'x'.repeat(1_000_000)));
  const sizeOf = (path) => statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  await expect.poll(() => journalOf(directory).reduce((sum, path) => sum + sizeOf(path), 0)).toBeLessThan(17_000_000);
  expect(await store.scan(notes, 'a')).toHaveLength(50);
});

test('a journal that is not small is checkpointed as soon as the commits pause', async () => {
  const directory = tempDir();
  const store = await open(directory);
  const [first] = journalOf(directory);
  await store.write((tx) => tx.put(notes.at('a'), 'x'.repeat(2_000_000)));
  // The checkpoint of every ten seconds would come too late for this.
  await expect.poll(() => journalOf(directory), { timeout: 8000 }).not.toContain(first);
});

test('a failed commit also fails the transactions that read its writes', async () => {
  const store = await open(tempDir());
  const increment = () => store.transact([notes.at('n')], (tx, [n = 0]) => tx.put(notes.at('n'), n + 1));
  let second;
  vi.spyOn(SegmentWriter.prototype, 'append').mockImplementationOnce(async () => {
    second = refused(increment(), 'unavailable');
    throw new Error('the disk has failed');
  });
  await refused(increment(), 'unavailable');
  await second;
  await increment();
  expect(await store.get(notes.at('n'))).toBe(1);
});

test('adjacent new keys cost one search of the state file, and a key that is there is still found', async () => {
  const store = await open(tempDir());
  const keys = ['a1', 'a2', 'a3', 'a4', 'b1', 'b2', 'b3'];
  await store.write((tx) => keys.map((key) => tx.put(inBlocks.at('log', key), key)));
  await store.purgeJournal();
  const searches = vi.spyOn(StateReader.prototype, 'search');
  for (const n of range(5, 9)) await store.getMany([inBlocks.at('log', `a${n}`), inBlocks.at('log', `b${n}`)]);
  expect(searches).toHaveBeenCalledTimes(2);
  searches.mockRestore();
  expect(await store.getMany(keys.map((key) => inBlocks.at('log', key)))).toEqual(keys);
});

describe.for([
  { layout: 'single rows', table: notes },
  { layout: 'blocks', table: inBlocks },
])('in a table of $layout', ({ table }) => {
  const at = (key) => table.at('owner', key);

  async function damagedStore(file, text) {
    const directory = tempDir();
    const store = await open(directory);
    await store.write((tx) =>
      ['first-key', 'second-key', 'third-key'].map((key, i) => tx.put(at(key), `${i} PAY-${i}00`)),
    );
    await store.write((tx) => tx.put(table.at('other', 'key'), 'kept'));
    if (file === 'state file') await store.purgeJournal();
    const copy = copyFiles(directory, tempDir());
    flipBitIn(file === 'journal' ? journalOf(copy)[0] : join(copy, STATE_FILE), text);
    return open(copy);
  }

  test.for(['journal', 'state file'])(
    'a flipped bit in the %s costs one row, until it is written again',
    async (file) => {
      const store = await damagedStore(file, 'PAY-1');
      for (const _ of ['before a checkpoint', 'after it']) {
        await refused(store.get(at('second-key')), 'data_damaged', 'holdline check');
        await refused(store.scan(table, 'owner'), 'data_damaged');
        await refused(
          store.transact([at('second-key')], () => {}),
          'data_damaged',
        );
        expect(await store.getMany([at('first-key'), at('third-key')])).toEqual(['0 PAY-000', '2 PAY-200']);
        await store.write((tx) => tx.put(at('new'), 'new'));
        await store.purgeJournal();
      }
      await store.write((tx) => tx.delete(at('second-key')));
      await store.purgeJournal();
      expect(pluck(await store.scan(table, 'owner'), 'key')).toEqual(['first-key', 'new', 'third-key']);
    },
  );

  test('a row under a damaged key is not served, and checkpoints go on', async () => {
    const store = await damagedStore('state file', 'second-k');
    await store.write((tx) => tx.put(at('z'), 'new'));
    await store.purgeJournal();
    await refused(store.scan(table, 'owner'), 'data_damaged');
    expect(await store.getMany([at('z'), table.at('other', 'key')])).toEqual(['new', 'kept']);
  });
});

test('a newer format is refused', async () => {
  const directory = tempDir();
  await (await open(directory)).close();
  const state = await StateFile.open(join(directory, STATE_FILE));
  await state.updateMeta({ format: state.meta.format + 1 });
  await state.close();
  await expect(open(directory)).rejects.toThrow(/storage format \d+.*upgrade Holdline/);
});

test('a directory has one owner at a time, within one process too', async () => {
  const directory = tempDir();
  const first = await open(directory);
  await expect(open(directory)).rejects.toThrow('in use');
  await expect(open(directory)).rejects.toThrow('in use');
  await first.write((tx) => tx.put(notes.at('a'), 1));
  await first.close();
  expect(await (await open(directory)).get(notes.at('a'))).toBe(1);
});
