// Replaces the store of a data directory with a restored one. That takes many renames, so the name of the new store's
// directory records how far they have come, and whoever locks the data directory next can finish them:
//
//   restoring       The backup is being unpacked. The old store is untouched.
//   restored-TIME   The new store is complete. The old one is being moved to replaced-TIME.
//   restored-ready  The old store is out of the way. The new one is being moved in.

import { existsSync, readdirSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { flushDirectory } from '../lib/flush.js';
import { StartError } from '../lib/start-error.js';
import { STATE_FILE } from '../platform/store/lmdb/state-file.js';

export const STAGING_DIRECTORY = 'restoring';
const COMPLETE_DIRECTORY = /^restored-(\d{4}-[\d-]+T[\d-]+Z)$/;
const INSTALLING_DIRECTORY = 'restored-ready';

/** The files of a store of any format, other than its state file. */
const COMPANION_FILES = /^(state\.mdb-lock|(journal|migrating)\.mdb(-lock)?|journal-\d+\.wal|secrets\.json|files)$/;

/** Puts the staged store in place. Returns the directory to which the old store was moved, if there was one. */
export async function swapInStagedStore(data: string): Promise<string | undefined> {
  const time = new Date().toISOString().replace(/[:.]/g, '-');
  await flushDirectory(join(data, STAGING_DIRECTORY));
  await move(join(data, STAGING_DIRECTORY), join(data, `restored-${time}`), data);
  await finishSwap(data);
  const replaced = join(data, `replaced-${time}`);
  return existsSync(replaced) ? replaced : undefined;
}

/** Finishes a swap that has begun, and returns whether there was one. The caller must hold the directory's lock. */
export async function finishSwap(data: string): Promise<boolean> {
  const installing = join(data, INSTALLING_DIRECTORY);
  const [time] = readdirSync(data).flatMap((name) => COMPLETE_DIRECTORY.exec(name)?.[1] ?? []);
  if (time !== undefined) {
    await moveFiles(data, join(data, `replaced-${time}`), storeFilesIn(data).toReversed());
    await move(join(data, `restored-${time}`), installing, data);
  }
  if (!existsSync(installing)) return false;
  await moveFiles(installing, data, storeFilesIn(installing));
  await rm(installing, { recursive: true });
  await flushDirectory(data);
  return true;
}

/** Refuses a directory that has part of a backup and no store, where a broker would start with an empty one. */
export function checkNoPartialRestore(data: string): void {
  const staging = join(data, STAGING_DIRECTORY);
  if (!existsSync(staging) || existsSync(join(data, STATE_FILE))) return;
  throw new StartError(
    `a restore into ${data} was interrupted: run holdline restore again, or delete ${staging} to start with an empty store`,
  );
}

/** The state file is last. It moves in last and out first, so a backup or a check finds a whole store or none. */
function storeFilesIn(directory: string): string[] {
  const names = readdirSync(directory);
  return [...names.filter((name) => COMPANION_FILES.test(name)), ...names.filter((name) => name === STATE_FILE)];
}

async function moveFiles(from: string, to: string, names: string[]): Promise<void> {
  for (const name of names) {
    await mkdir(to, { recursive: true, mode: 0o700 });
    await move(join(from, name), join(to, name), to, from);
  }
}

/** Renames and then flushes the directories that changed, so that a power cut keeps the renames in their order. */
async function move(from: string, to: string, ...changed: string[]): Promise<void> {
  await rename(from, to);
  for (const directory of changed) await flushDirectory(directory);
}
