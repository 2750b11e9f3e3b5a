import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { catalogueOf } from '../../src/app/catalogue.js';
import { features } from '../../src/app/features.js';
import { LmdbEngine } from '../../src/platform/store/lmdb/engine.js';
import { Snapshot } from '../../src/platform/store/lmdb/snapshot.js';

export const { tables: TABLES, migrator: MIGRATOR } = catalogueOf(features);

export const openEngine = (data, tables = TABLES) => LmdbEngine.open(data, tables, pino({ level: 'error' }));
export const takeSnapshot = (data) => Snapshot.take(data, TABLES);

/** The paths of the journal's segments, oldest first. */
export const journalOf = (data) =>
  readdirSync(data)
    .filter((name) => name.startsWith('journal-'))
    .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))
    .map((name) => join(data, name));

/** The bytes of the whole journal. A segment that a running broker deletes meanwhile is left out. */
export const journalBytes = (data) =>
  Buffer.concat(
    journalOf(data).flatMap((path) => {
      try {
        return [readFileSync(path)];
      } catch (error) {
        if (error.code === 'ENOENT') return [];
        throw error;
      }
    }),
  );

/** Copies the files whose names match, as a crash at this moment would leave them. */
export function copyFiles(from, to, pattern = /^(state\.mdb$|journal-)/) {
  for (const name of readdirSync(from)) if (pattern.test(name)) copyFileSync(join(from, name), join(to, name));
  return to;
}

/** Flips one bit in every place where a file has the text. */
export function flipBitIn(path, text) {
  const bytes = readFileSync(path);
  if (!bytes.includes(text)) throw new Error(`${path} does not hold ${text}`);
  for (let at = bytes.indexOf(text); at >= 0; at = bytes.indexOf(text)) bytes[at + text.length - 1] ^= 8;
  writeFileSync(path, bytes);
}
