import { existsSync, statSync } from 'node:fs';
import { mkdtemp, rename, rm, statfs } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { flushDirectory } from '../../../lib/flush.js';
import { StartError } from '../../../lib/start-error.js';
import { FORMAT_VERSION, inChunks } from '../engine.js';
import { MigrationProgress, type Migrator } from '../migration.js';
import { FORMAT_1_JOURNAL, Format1Snapshot, formatOf, hasFormat1 } from './format-1.js';
import { segmentNumbersIn } from './journal-reader.js';
import { segmentPath } from './journal-segment.js';
import { newMeta } from './meta.js';
import { STATE_FILE, StateFile } from './state-file.js';

/** The new state file, until it is complete. */
const MIGRATING_FILE = 'migrating.mdb';
const MB = 1024 * 1024;

export interface MigrationOptions {
  migrator: Migrator;
  /** How much of the disk must stay free. */
  minFreeBytes: number;
  logger: Logger;
}

/**
 * Migrates a data directory of an older format. The old files are only read until one rename puts the new state file in
 * their place, so after a kill the directory is either still the old store, or wholly the new one. The caller must hold
 * the directory's lock.
 */
export async function migrateDirectory(directory: string, options: MigrationOptions): Promise<void> {
  const [path, statePath] = [join(directory, MIGRATING_FILE), join(directory, STATE_FILE)];
  const oldJournal = join(directory, FORMAT_1_JOURNAL);
  if (await hasFormat1(directory)) {
    await writeMigratedCopy(directory, path, options);
    await setSegmentsAside(directory);
    // A backup that is still reading the old file must not share LMDB's table of transactions with the new one.
    for (const file of [path, statePath]) await rm(`${file}-lock`, { force: true });
    await rename(path, statePath);
    await flushDirectory(directory);
  }
  if (!existsSync(oldJournal)) return;
  // The old journal may be all that is left of a store, so it is deleted only beside a state file that has replaced it.
  if ((await formatOf(directory)) === undefined)
    throw new StartError(
      `${directory} has a journal, but its ${STATE_FILE} is missing, empty or damaged; restore a backup`,
    );
  await removeEnvironment(oldJournal);
}

/** A restore by a release of format 1 leaves the segments of the store that it replaces, since it does not know them. */
async function setSegmentsAside(directory: string): Promise<void> {
  const numbers = segmentNumbersIn(directory);
  if (numbers.length === 0) return;
  const aside = await mkdtemp(join(directory, 'replaced-journal-'));
  for (const number of numbers) await rename(segmentPath(directory, number), segmentPath(aside, number));
  await flushDirectory(directory);
}

/** Writes the store of a format 1 directory to a state file of today's format, or goes on with one that was begun. */
export async function writeMigratedCopy(directory: string, path: string, options: MigrationOptions): Promise<void> {
  const { migrator, logger } = options;
  const source = await Format1Snapshot.take(directory);
  let target: StateFile | undefined;
  try {
    await checkSpaceToMigrate(directory, options.minFreeBytes, path);
    target = await openTarget(path, source);

    let { after, done = 0 } = target.meta.migration ?? {};
    const progress = new MigrationProgress(logger, source.format, source.size, done);
    for (const rows of inChunks(source.checkpointedRows(after))) {
      await target.load(migrator.convertAll(source.format, rows));
      [after, done] = [rows.at(-1)?.[0] ?? after, done + rows.length];
      await target.updateMeta({ migration: { source: source.version, after, done } });
      progress.advance(rows.length);
    }
    for (const rows of inChunks(source.journalledRows())) {
      await target.load(migrator.convertAll(source.format, rows));
      progress.advance(rows.length);
    }
    progress.finish();
  } finally {
    await Promise.all([source.close(), target?.close()]);
  }
}

/** Opens the new state file. One that was begun is kept, unless the older release has changed the store since. */
async function openTarget(path: string, source: Format1Snapshot): Promise<StateFile> {
  const open = (): Promise<StateFile> =>
    StateFile.open(path, () => ({ ...newMeta(source.epoch), migration: { source: source.version, done: 0 } }));
  const begun = await open().catch(() => undefined);
  if (begun?.meta.migration?.source === source.version) return begun;
  await begun?.close();
  await removeEnvironment(path);
  return open();
}

/** Throws unless the disk has room for a copy of the store, of which the file at `path` may be a part. */
export async function checkSpaceToMigrate(
  directory: string,
  minFreeBytes: number,
  path = join(directory, MIGRATING_FILE),
): Promise<void> {
  const sizeOf = (file: string): number => statSync(file, { throwIfNoEntry: false })?.size ?? 0;
  const bytes = sizeOf(join(directory, STATE_FILE)) + sizeOf(join(directory, FORMAT_1_JOURNAL)) - sizeOf(path);
  const { bavail, bsize } = await statfs(directory);
  const [free, needed] = [bavail * bsize, Math.max(0, bytes) + minFreeBytes];
  if (free >= needed) return;
  throw new StartError(
    `migrating ${directory} to storage format ${FORMAT_VERSION} needs ${Math.ceil(needed / MB)} MB of free disk space, minFreeBytes included, and there are ${Math.floor(free / MB)} MB; the store is unchanged, so free some space and start again`,
  );
}

async function removeEnvironment(path: string): Promise<void> {
  for (const file of [`${path}-lock`, path]) await rm(file, { force: true });
}
