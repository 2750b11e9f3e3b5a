// `holdline check` reads a store of an older format through a migrated copy in the data directory. A killed check leaves
// its copy behind, and no recall or erasure reaches the text in it. So a check locks its copy, and one that is not
// locked is deleted.

import { readdirSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { StartError } from '../lib/start-error.js';
import { lockDirectory } from '../platform/store/lmdb/lock.js';

const PREFIX = 'checking-';
/** `mkdtemp` adds six characters. */
const COPY_NAME = new RegExp(`^${PREFIX}\\w{6}$`);

/** Makes an empty directory for a check's copy, and locks it. */
export async function makeCheckDirectory(data: string): Promise<{ path: string; unlock: () => Promise<void> }> {
  await deleteAbandonedCheckCopies(data);
  const path = await mkdtemp(join(data, PREFIX));
  return { path, unlock: await lockDirectory(path) };
}

export async function deleteAbandonedCheckCopies(data: string): Promise<void> {
  for (const name of readdirSync(data).filter((name) => COPY_NAME.test(name))) {
    const path = join(data, name);
    if (!(await isLocked(path))) await rm(path, { recursive: true, force: true });
  }
}

async function isLocked(directory: string): Promise<boolean> {
  try {
    await (await lockDirectory(directory))();
    return false;
  } catch (error) {
    return error instanceof StartError;
  }
}
