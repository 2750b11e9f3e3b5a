import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { pino } from 'pino';
import { describe, expect, test } from 'vitest';
import { openDirectory } from '../../../src/app/open-engine.js';
import { Table } from '../../../src/platform/store/keys.js';
import { openEnvironment } from '../../../src/platform/store/lmdb/environment.js';
import { checkLmdbFile } from '../../../src/platform/store/lmdb/file-check.js';
import { ROOT } from '../../support/command.js';
import { copyFiles, journalOf, MIGRATOR, openEngine } from '../../support/data-directory.js';
import { tempDir } from '../../support/deployment.js';
import { range } from '../../support/helpers.js';
import { openStore } from '../../support/store-contract.js';

const PAGE = 4096;
const notes = new Table('notes');
const sizeOf = (path) => statSync(path).size;
const start = (data) => openDirectory({ data, minFreeBytes: 0 }, MIGRATOR, pino({ level: 'silent' }));

async function stopped(isClean) {
  const data = tempDir();
  const store = openStore(await openEngine(data));
  await store.write((tx) => {
    for (const n of range(1, 200)) tx.put(notes.at('a', String(n)), 'x'.repeat(n * 20));
  });
  await (isClean ? store.close() : store.purgeJournal());
  return copyFiles(data, tempDir());
}

function format1() {
  const data = tempDir();
  for (const name of ['state.mdb', 'journal.mdb'])
    writeFileSync(join(data, name), gunzipSync(readFileSync(`${ROOT}test/fixtures/format-1/${name}.gz`)));
  return data;
}

describe.for([
  ['after a crash', () => stopped(false)],
  ['after a clean stop', () => stopped(true)],
  ['in format 1', format1],
])('%s', ([, make]) => {
  test.for([
    ['missing', (path) => rmSync(path)],
    ['cut to nothing', (path) => truncateSync(path)],
    ['cut within its header', (path) => truncateSync(path, 100)],
    ['cut to its header', (path) => truncateSync(path, 2 * PAGE)],
    ['cut by half', (path) => truncateSync(path, sizeOf(path) / 2)],

    ['garbage', (path) => writeFileSync(path, randomBytes(sizeOf(path)))],
    ['zeros', (path) => writeFileSync(path, Buffer.alloc(sizeOf(path)))],
    ['zeros after its header', (path) => writeFileSync(path, readFileSync(path).fill(0, 2 * PAGE))],
  ])('a state file that is %s is refused, and the journal is kept', async ([, damage]) => {
    const data = await make();
    damage(join(data, 'state.mdb'));
    for (const _ of ['the first start', 'the next'])
      await expect(start(data)).rejects.toThrow(/state\.mdb is .*damaged.*restore a backup/);
    expect(existsSync(journalOf(data)[0] ?? join(data, 'journal.mdb'))).toBe(true);
  });
});

test.for([false, true])(
  'a state file that loses page after page is refused as soon as one is in use (clean stop: %s)',
  async (isClean) => {
    const path = join(await stopped(isClean), 'state.mdb');
    const rowsIn = async (data) => {
      const engine = await start(data);
      const rows = Array.from(await engine.dump(), ([storeKey, bytes]) => [`${storeKey}`, storeKey.decode(bytes)]);
      await engine.close();
      return rows;
    };
    const copy = () => copyFiles(dirname(path), tempDir());
    const all = await rowsIn(copy());
    let outcome = all;
    while (Array.isArray(outcome)) {
      expect(outcome).toEqual(all);
      truncateSync(path, sizeOf(path) - PAGE);
      outcome = await rowsIn(copy()).catch((error) => error.message);
    }
    expect(outcome).toContain('it is cut short');
  },
);

test('a file that lacks only free pages at its end passes', async () => {
  const path = join(tempDir(), 'short.mdb');
  const db = openEnvironment(path);
  let shortFiles = 0;
  for (const round of range(1, 20)) {
    db.transactionSync(() => {
      for (const n of range(1, 50 * round)) db.putSync(`${round} ${n}`, Buffer.alloc(n % 7 === 0 ? 9000 : 900));
      for (const n of range(2, 50 * round)) db.removeSync(`${round} ${n}`);
    });
    if (sizeOf(path) <= db.getStats().lastPageNumber * PAGE) shortFiles++;
    checkLmdbFile(path);
  }
  await db.close();
  expect(shortFiles).toBeGreaterThan(0);
});
