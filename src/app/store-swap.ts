// Replaces the store of a data directory with a restored or repaired one. That takes many renames, so the name of the new store's
// directory records how far they have come, and whoever locks the data directory next can finish them:
//
//   restoring       The backup is being unpacked. The old store is untouched.
//   restored-TIME   The new store is complete. The old one is being moved to replaced-TIME.
//   restored-ready  The old store is out of the way. The new one is being moved in.
//
// A repair goes through repairing, repaired-TIME and restored-ready, and moves the old store to damaged-TIME.

import { existsSync, readdirSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { flushDirectory } from '../lib/flush.js';
import { StartError } from '../lib/start-error.js';
import { STATE_FILE } from '../platform/store/lmdb/state-file.js';

const INSTALLING_DIRECTORY = 'restored-ready';
const TIME_SUFFIX = /-(\d{4}-[\d-]+T[\d-]+Z)$/;

/** The names of the directories that one kind of swap uses. `complete` and `aside` are followed by the time. */
interface Swap {
  staging: string;
  complete: string;
  aside: string;
  /** The files that are replaced together with the state file. */
  companions: RegExp;
}

export const RESTORE: Swap = {
  staging: 'restoring',
  complete: 'restored',
  aside: 'replaced',
  companions: /^(state\.mdb-lock|(journal|migrating)\.mdb(-lock)?|journal-\d+\.wal|secrets\.json|files)$/,
};

/** A repair leaves the secrets and the attachments where they are. */
export const REPAIR: Swap = {
  staging: 'repairing',
  complete: 'repaired',
  aside: 'damaged',
  companions: /^(state\.mdb-lock|journal-\d+\.wal)$/,
};

/** Puts the staged store in place. Returns the directory to which the old store was moved, if there was one. */
export async function swapInStagedStore(data: string, swap: Swap): Promise<string | undefined> {
  const time = new Date().toISOString().replace(/[:.]/g, '-');
  await flushDirectory(join(data, swap.staging));
  await move(join(data, swap.staging), join(data, `${swap.complete}-${time}`), data);
  await finishSwap(data);
  const aside = join(data, `${swap.aside}-${time}`);
  return existsSync(aside) ? aside : undefined;
}

/** Finishes a swap that has begun, and returns whether there was one. The caller must hold the directory's lock. */
export async function finishSwap(data: string): Promise<boolean> {
  // The copy of an unfinished repair holds text that no recall or erasure would reach.
  await rm(join(data, REPAIR.staging), { recursive: true, force: true });
  const installing = join(data, INSTALLING_DIRECTORY);
  for (const name of readdirSync(data)) {
    const time = TIME_SUFFIX.exec(name)?.[1];
    const swap = time && [RESTORE, REPAIR].find(({ complete }) => name === `${complete}-${time}`);
    if (!swap) continue;
    await moveFiles(data, join(data, `${swap.aside}-${time}`), storeFilesIn(data, swap).toReversed());
    await move(join(data, name), installing, data);
  }
  if (!existsSync(installing)) return false;
  await moveFiles(installing, data, storeFilesIn(installing, RESTORE));
  await rm(installing, { recursive: true });
  await flushDirectory(data);
  return true;
}

/** Refuses a directory that has part of a backup and no store, where a broker would start with an empty one. */
export function checkNoPartialRestore(data: string): void {
  const staging = join(data, RESTORE.staging);
  if (!existsSync(staging) || existsSync(join(data, STATE_FILE))) return;
  throw new StartError(
    `a restore into ${data} was interrupted: run holdline restore again, or delete ${staging} to start with an empty store`,
  );
}

/** The state file is last. It moves in last and out first, so a backup or a check finds a whole store or none. */
function storeFilesIn(directory: string, { companions }: Swap): string[] {
  const names = readdirSync(directory);
  return [...names.filter((name) => companions.test(name)), ...names.filter((name) => name === STATE_FILE)];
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
