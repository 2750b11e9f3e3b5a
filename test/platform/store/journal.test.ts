import { appendFileSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { open as openFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Table } from '../../../src/platform/store/keys.js';
import { HEADER_BYTES, readSegment, SegmentWriter } from '../../../src/platform/store/lmdb/journal-segment.js';
import { STATE_FILE, StateFile } from '../../../src/platform/store/lmdb/state-file.js';
import { copyFiles, flipBitIn, journalOf, openEngine, takeSnapshot } from '../../support/data-directory.js';
import { tempDir } from '../../support/deployment.js';
import { pluck } from '../../support/helpers.js';
import { openStore } from '../../support/store-contract.js';

const notes = new Table('notes');

const open = async (directory) => openStore(await openEngine(directory));
const put = (store, key) => store.write((tx) => tx.put(notes.at('a', key), `text of ${key}`));
const keysIn = async (directory) => pluck(await (await open(directory)).scan(notes, 'a'), 'key');
const crashed = (directory) => copyFiles(directory, tempDir());

/** A running store that has `old` in its state file, and `first` and `second` only in its journal. */
async function storeWithJournal() {
  const directory = tempDir();
  const store = await open(directory);
  await put(store, 'old');
  await store.purgeJournal();
  for (const key of ['first', 'second']) await put(store, key);
  return { directory, store };
}

test('what only the journal holds is replayed, deletions too, and again after a second crash', async () => {
  const { directory, store } = await storeWithJournal();
  await store.write((tx) => tx.delete(notes.at('a', 'old')));
  const copy = crashed(directory);
  await put(await open(copy), 'third');
  expect(await keysIn(crashed(copy))).toEqual(['first', 'second', 'third']);
});

test.for([
  ['emptied', (path) => truncateSync(path), /journal-2\.wal is empty/],
  ['deleted', (path) => rmSync(path), /journal-2\.wal is missing/],
  ['cut to its header', (path) => truncateSync(path, HEADER_BYTES), /is cut short/],
  ['cut by one byte', (path) => truncateSync(path, statSync(path).size - 1), /is cut short/],
  ['filled with zeros', (path) => writeFileSync(path, Buffer.alloc(statSync(path).size)), /is damaged/],
  ['damaged in its header', (path) => flipBitIn(path, 'committedBytes'), /is damaged/],
  ['damaged in a key', (path) => flipBitIn(path, 'notes'), /is damaged after its first 128 bytes/],
])('a journal that was %s after a crash is refused', async ([, damage, message]) => {
  const copy = crashed((await storeWithJournal()).directory);
  damage(journalOf(copy)[0]);
  await expect(open(copy)).rejects.toThrow(message);
  await expect(open(copy)).rejects.toThrow('restore a backup');
});

test.for([
  ['is whole', (record) => record, ['first', 'old', 'second', 'third']],
  ['is cut short', (record) => record.subarray(0, -1), ['first', 'old', 'second']],
  ['has a hole in its data', (record) => record.fill(0, record.length - 8), ['first', 'old', 'second']],
])(
  'a record that the header does not vouch for yet, and that %s, is replayed or dropped as a whole',
  async ([, tear, keys]) => {
    const { directory, store } = await storeWithJournal();
    const copy = crashed(directory);
    await put(store, 'third');
    const [path] = journalOf(copy);
    appendFileSync(path, tear(readFileSync(journalOf(directory)[0]).subarray(statSync(path).size)));
    await put(await open(copy), 'z');
    expect(await keysIn(crashed(copy))).toEqual([...keys, 'z']);
  },
);

test('a crash in a checkpoint leaves two segments, and both are needed', async () => {
  const { directory, store } = await storeWithJournal();
  let copies;
  const { updateMeta } = StateFile.prototype;
  vi.spyOn(StateFile.prototype, 'updateMeta').mockImplementationOnce(async function (changes) {
    await put(store, 'third');
    copies = [0, 1, 2].map(() => crashed(directory));
    return updateMeta.call(this, changes);
  });
  await store.purgeJournal();
  expect(await keysIn(copies[2])).toEqual(['first', 'old', 'second', 'third']);
  for (const i of [0, 1]) {
    rmSync(journalOf(copies[i])[i]);
    await expect(open(copies[i])).rejects.toThrow(/do not belong together|journal-3\.wal is missing/);
  }
});

test('a state file that is older or newer than its journal, or from a copy, is refused', async () => {
  const { directory, store } = await storeWithJournal();
  const [before, fork] = [crashed(directory), crashed(directory)];
  for (const each of [store, await open(fork)]) await each.purgeJournal();
  for (const [state, journal] of [
    [before, directory],
    [directory, before],
    [directory, fork],
  ]) {
    const mixed = copyFiles(journal, copyFiles(state, tempDir(), /^state\.mdb$/), /^journal-/);
    await expect(open(mixed)).rejects.toThrow('do not belong together');
  }
});

test.for([rmSync, truncateSync])(
  'a journal is refused once its state file has gone, even after a clean stop',
  async (remove) => {
    const { directory, store } = await storeWithJournal();
    await store.close();
    remove(join(directory, STATE_FILE));
    for (const _ of ['the first start', 'the next']) await expect(open(directory)).rejects.toThrow('missing or empty');
  },
);

test('after a clean stop, the state file opens without the journal', async () => {
  const { directory, store } = await storeWithJournal();
  await store.close();
  expect(await keysIn(copyFiles(directory, tempDir(), /^state\.mdb$/))).toEqual(['first', 'old', 'second']);
});

test('a segment that a crash left just after it was made is needed once it has commits', async () => {
  const copy = crashed((await storeWithJournal()).directory);
  const previous = (await readSegment(copy, 2)).header.id;
  await (await SegmentWriter.open(copy, 3, { id: 'next', previous, committedBytes: HEADER_BYTES })).close();
  await put(await open(copy), 'third');
  const again = crashed(copy);
  expect(await keysIn(crashed(copy))).toEqual(['first', 'old', 'second', 'third']);
  truncateSync(journalOf(again).at(-1));
  await expect(open(again)).rejects.toThrow('journal-3.wal is empty');
});

test('a store starts after a crash in the opening of a segment that has no records', async () => {
  const { directory, store } = await storeWithJournal();
  await store.purgeJournal();
  const copy = crashed(directory);
  const file = await openFile(journalOf(copy)[0]);
  await file.close();
  const truncate = vi.spyOn(Object.getPrototypeOf(file), 'truncate').mockRejectedValueOnce(new Error('crashed'));
  onTestFinished(() => truncate.mockRestore());
  await expect(open(copy)).rejects.toThrow('crashed');
  expect(await keysIn(copy)).toEqual(['first', 'old', 'second']);
});

test('a snapshot misses no commit when the broker starts a segment while the snapshot is being taken', async () => {
  const { directory, store } = await storeWithJournal();
  const file = await openFile(join(directory, STATE_FILE));
  const fileHandle = Object.getPrototypeOf(file);
  await file.close();
  const { readFile } = fileHandle;
  const checkpoint = Object.assign(vi.spyOn(StateFile.prototype, 'write'), { goOn: undefined });
  checkpoint.mockImplementationOnce(async function (...args) {
    await new Promise((resolve) => {
      checkpoint.goOn = resolve;
    });
    return this.write(...args);
  });
  const read = vi.spyOn(fileHandle, 'readFile').mockImplementationOnce(async function () {
    const bytes = await readFile.call(this);
    await put(store, 'third');
    void store.purgeJournal();
    await expect.poll(() => checkpoint.goOn).toBeDefined();
    await put(store, 'fourth');
    return bytes;
  });
  onTestFinished(() => [checkpoint, read].map((spy) => spy.mockRestore()));
  const snapshot = openStore(await takeSnapshot(directory));
  checkpoint.goOn();
  expect(pluck(await snapshot.scan(notes, 'a'), 'key')).toEqual(['first', 'fourth', 'old', 'second', 'third']);
});
