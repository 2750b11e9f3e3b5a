import { statSync } from 'node:fs';
import { rename, rm, statfs } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { flushDirectory } from '../../../lib/flush.js';
import { StartError } from '../../../lib/start-error.js';
import { FORMAT_VERSION, inChunks, type RawRow } from '../engine.js';
import { MigrationProgress, type Migrator, type StoredRow } from '../migration.js';
import { FORMAT_1_JOURNAL, Format1Snapshot, hasFormat1 } from './format-1.js';
import { lockDirectory } from './lock.js';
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
 * their place, so after a kill the directory is either still the old store, or wholly the new one.
 */
export async function migrateDirectory(directory: string, options: MigrationOptions): Promise<void> {
  const unlock = await lockDirectory(directory);
  try {
    const path = join(directory, MIGRATING_FILE);
    if (await hasFormat1(directory)) {
      await writeMigratedCopy(directory, path, options);
      await rename(path, join(directory, STATE_FILE));
      await flushDirectory(directory);
    }
    // A journal with no state file may be all that is left of a store.
    if (statSync(join(directory, STATE_FILE), { throwIfNoEntry: false })?.size)
      for (const file of [path, join(directory, FORMAT_1_JOURNAL)]) await removeEnvironment(file);
    else if (statSync(join(directory, FORMAT_1_JOURNAL), { throwIfNoEntry: false }))
      throw new StartError(`${directory} has a journal, but its ${STATE_FILE} is missing or empty; restore a backup`);
  } finally {
    await unlock();
  }
}

/** Writes the store of a format 1 directory to a state file of today's format, or goes on with one that was begun. */
export async function writeMigratedCopy(directory: string, path: string, options: MigrationOptions): Promise<void> {
  const { migrator, logger } = options;
  const source = await Format1Snapshot.take(directory);
  let target: StateFile | undefined;
  try {
    await checkFreeSpace(
      directory,
      source.bytesOnDisk - (statSync(path, { throwIfNoEntry: false })?.size ?? 0),
      options,
    );
    target = await openTarget(path, source);
    const convert = (rows: StoredRow[]): RawRow[] => rows.map((row) => migrator.convert(source.format, row));
    let { after, done = 0 } = target.meta.migration ?? {};
    const progress = new MigrationProgress(logger, source.format, source.size, done);
    for (const rows of inChunks(source.checkpointedRows(after))) {
      await target.load(convert(rows));
      [after, done] = [rows.at(-1)?.[0] ?? after, done + rows.length];
      await target.updateMeta({ migration: { source: source.version, after, done } });
      progress.advance(rows.length);
    }
    for (const rows of inChunks(source.journalledRows())) {
      await target.load(convert(rows));
      progress.advance(rows.length);
    }
    progress.finish();
  } finally {
    await Promise.all([source.close(), target?.close()]);
  }
}

/** Opens the new state file. One that was begun is kept, unless the older release has written to the store since. */
async function openTarget(path: string, source: Format1Snapshot): Promise<StateFile> {
  const open = (): Promise<StateFile> =>
    StateFile.open(path, () => ({ ...newMeta(source.epoch), migration: { source: source.version, done: 0 } }));
  const begun = await open().catch(() => undefined);
  if (begun?.meta.migration?.source === source.version) return begun;
  await begun?.close();
  await removeEnvironment(path);
  return open();
}

async function checkFreeSpace(directory: string, bytes: number, { minFreeBytes }: MigrationOptions): Promise<void> {
  const { bavail, bsize } = await statfs(directory);
  const [free, needed] = [bavail * bsize, Math.max(0, bytes) + minFreeBytes];
  if (free >= needed) return;
  throw new StartError(
    `migrating ${directory} to storage format ${FORMAT_VERSION} needs ${Math.ceil(needed / MB)} MB of free disk space, minFreeBytes included, and there are ${Math.floor(free / MB)} MB; the store is unchanged, so free some space and start again`,
  );
}

async function removeEnvironment(path: string): Promise<void> {
  for (const file of [path, `${path}-lock`]) await rm(file, { force: true });
}
