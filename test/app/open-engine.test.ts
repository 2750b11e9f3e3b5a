// A kill leaves a directory as it was at that moment. So these tests copy it before every rename and deletion, and then
// open each copy.

import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  promises,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { basename, join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { makeCheckDirectory } from '../../src/app/check-copies.js';
import { loadConfig } from '../../src/app/load-config.js';
import { openDirectory } from '../../src/app/open-engine.js';
import { restore } from '../../src/cli/backup/restore.js';
import { repair } from '../../src/cli/damage/repair.js';
import { hasFormat1 } from '../../src/platform/store/lmdb/format-1.js';
import { holdline } from '../support/command.js';
import { copyFiles, flipBitIn, journalOf, MIGRATOR } from '../support/data-directory.js';
import { tempDir } from '../support/deployment.js';
import { FIXTURES, unpackFixture } from '../support/fixture.js';

/** The released build made this backup from the directory of format 1. */
const BACKUP = join(FIXTURES, 'format-1.backup');
const restoreInto = (data) => restore(loadConfig({ data }, {}), BACKUP, () => {});
const secretsIn = (directory) => JSON.parse(readFileSync(join(directory, 'secrets.json'), 'utf8'));

async function copiesDuring(data, work) {
  const copies = [];
  const copy = () => {
    copies.push(tempDir());
    cpSync(data, copies.at(-1), { recursive: true, filter: (path) => !/^owner\.|-lock$/.test(basename(path)) });
  };
  const spies = ['rename', 'rm'].map((name) => {
    const original = promises[name];
    return vi.spyOn(promises, name).mockImplementation((...args) => {
      copy();
      return original(...args);
    });
  });
  syncBuiltinESMExports();
  await work().finally(() => {
    for (const spy of spies) spy.mockRestore();
    syncBuiltinESMExports();
  });
  return copies;
}

/** Opens a directory as a broker does, and returns its epoch and rows. */
async function contentsOf(data, minFreeBytes = 0) {
  const engine = await openDirectory({ data, minFreeBytes }, MIGRATOR, pino({ level: 'error' }));
  const rows = Array.from(await engine.dump(), ([key, bytes]) => `${key} ${Buffer.from(bytes).toString('base64')}`);
  await engine.close();
  return { epoch: engine.epoch, rows };
}

test('a migration that is killed at any step ends with the same store, and leaves nothing of the old one', async () => {
  const { data, epoch } = unpackFixture(1);
  const copies = await copiesDuring(data, () => contentsOf(data));
  const { rows } = await contentsOf(data);
  expect(copies.length).toBeGreaterThan(4);
  for (const copy of copies) {
    expect(await contentsOf(copy)).toEqual({ epoch, rows });
    expect(readdirSync(copy).filter((name) => /^(journal|migrating)\.mdb/.test(name))).toEqual([]);
  }
});

test('a migration is refused if the disk has no room for it, and doctor says so beforehand', async () => {
  const { data } = unpackFixture(1);
  await expect(contentsOf(data, 2 ** 52)).rejects.toThrow(/needs \d+ MB of free disk space.*the store is unchanged/);
  const settings = join(tempDir(), 'settings.json');
  writeFileSync(settings, JSON.stringify({ minFreeBytes: 2 ** 52 }));
  const doctor = async (...args) => (await holdline(['doctor', '--data', data, ...args]).exited).stdout;
  const [roomy, full] = await Promise.all([doctor(), doctor('--config', settings)]);
  // A temporary directory on tmpfs gets a warning about that instead.
  expect(roomy).toMatch(/the next start will migrate it|is on tmpfs/);
  expect(full).toMatch(/fail +data +migrating|is on tmpfs/);
  expect(await hasFormat1(data)).toBe(true);
});

test('the journal of format 1 is kept if its state file is lost', async () => {
  const { data } = unpackFixture(1);
  // This LMDB file is sound, but has no first record.
  cpSync(join(data, 'journal.mdb'), join(data, 'state.mdb'));
  await expect(contentsOf(data)).rejects.toThrow('state.mdb is missing, empty or damaged');
  rmSync(join(data, 'state.mdb'));
  await expect(contentsOf(data)).rejects.toThrow('state.mdb is missing, empty or damaged');
  expect(existsSync(join(data, 'journal.mdb'))).toBe(true);
});

test('a store that went back to format 1 is migrated again, despite the segments that were left', async () => {
  const { data, epoch } = unpackFixture(1);
  copyFiles(unpackFixture(2).data, data, /^journal-/);
  expect(await contentsOf(data)).toEqual({ epoch, rows: (await contentsOf(unpackFixture(1).data)).rows });
});

test.for([1, 2])('a restore over format %i that is killed at any step leaves one whole store', async (format) => {
  const { data } = unpackFixture(format);
  writeFileSync(join(data, 'secrets.json'), '{}');
  const [old, segments] = [await contentsOf(unpackFixture(format).data), journalOf(data).length];
  const copies = await copiesDuring(data, () => restoreInto(data));
  const restored = await contentsOf(data);
  expect(restored.rows).toEqual((await contentsOf(unpackFixture(1).data)).rows);

  const outcomes = [];
  for (const copy of copies) {
    const found = await contentsOf(copy);
    const isRestored = found.epoch !== old.epoch;
    outcomes.push(isRestored ? 'new' : 'old');
    expect(found).toEqual(isRestored ? restored : old);
    expect(secretsIn(copy)).toEqual(isRestored ? secretsIn(data) : {});
    expect(readdirSync(join(copy, 'files'))).not.toEqual([]);
    if (!isRestored) continue;
    const replaced = join(copy, ...readdirSync(copy).filter((name) => name.startsWith('replaced-')));
    expect([journalOf(replaced).length, await contentsOf(replaced)]).toEqual([segments, old]);
  }
  expect(outcomes.join(' ')).toMatch(/^(old )+(new ){7,}new$/);
});

test('a restore that follows an interrupted one keeps the store that was there first', async () => {
  const { data, epoch } = unpackFixture(2);
  const copies = await copiesDuring(data, () => restoreInto(data));
  const halfway = copies.find((copy) => !existsSync(join(copy, 'state.mdb')));
  await restoreInto(halfway);
  const [first] = readdirSync(halfway).filter((name) => name.startsWith('replaced-'));
  expect((await contentsOf(join(halfway, first))).epoch).toBe(epoch);
  expect((await contentsOf(halfway)).rows).toEqual((await contentsOf(data)).rows);
});

test('a broker does not start empty where a restore was killed while it unpacked the backup', async () => {
  const data = tempDir();
  mkdirSync(join(data, 'restoring'));
  await expect(contentsOf(data)).rejects.toThrow('was interrupted: run holdline restore again');
  await restoreInto(data);
  expect((await contentsOf(data)).rows).not.toEqual([]);
});

test('a repair that is killed at any step leaves one whole store, with its secrets and attachments', async () => {
  const { data, epoch } = unpackFixture(2);
  await contentsOf(data);
  flipBitIn(journalOf(data).at(-1), 'committedBytes');
  // A stopped store needs no journal, so the damaged header is followed by what may be a record.
  appendFileSync(journalOf(data).at(-1), 'record');
  const secrets = secretsIn(data);
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  const copies = await copiesDuring(data, () => repair(loadConfig({ data }, {})));
  const repaired = await contentsOf(data);
  const outcomes = [];
  for (const copy of copies) {
    const found = await contentsOf(copy).catch(({ message }) => message);
    const isOld = typeof found === 'string';
    outcomes.push(isOld ? 'old' : 'new');
    expect([secretsIn(copy), existsSync(join(copy, 'files'))]).toEqual([secrets, true]);
    expect(existsSync(join(copy, 'repairing'))).toBe(false);
    expect(found).toEqual(isOld ? expect.stringContaining('.wal is damaged') : repaired);
    if (isOld) continue;
    const aside = join(copy, ...readdirSync(copy).filter((name) => name.startsWith('damaged-')));
    rmSync(journalOf(aside)[0]);
    expect((await contentsOf(aside)).epoch).toBe(epoch);
  }
  expect(outcomes.join(' ')).toMatch(/^(old )+(new ){4,}new$/);
});

test('a start deletes the copy that a killed check left, but not that of a check that is running', async () => {
  const { data } = unpackFixture(1);
  mkdirSync(join(data, 'checking-killed'));
  const running = await makeCheckDirectory(data);
  expect(existsSync(join(data, 'checking-killed'))).toBe(false);
  mkdirSync(join(data, 'checking-killed'));
  await contentsOf(data);
  expect(readdirSync(data).filter((name) => name.startsWith('checking-'))).toEqual([basename(running.path)]);
  await running.unlock();
});
