import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { catalogueOf } from '../../app/catalogue.js';
import type { Config } from '../../app/config.js';
import { features } from '../../app/features.js';
import { finishSwap, RESTORE, swapInStagedStore } from '../../app/store-swap.js';
import type { Blobs } from '../../features/files/index.js';
import { openBlobs } from '../../features/files/index.js';
import { isIntact } from '../../platform/store/codec.js';
import { FORMAT_VERSION, type RawRow } from '../../platform/store/engine.js';
import { lockDirectory } from '../../platform/store/lmdb/lock.js';
import { newMeta } from '../../platform/store/lmdb/meta.js';
import { STATE_FILE, StateFile } from '../../platform/store/lmdb/state-file.js';
import { readArchive } from './archive.js';
import type { CopyCounts } from './backup.js';

export interface Restored extends CopyCounts {
  takenAt: number;
  /** How many rows were damaged already when the backup was taken. */
  damaged: number;
  /** The directory to which the previous store was moved, if there was one. */
  replaced?: string;
}

/**
 * Restores a backup into the data directory. An existing store is touched only after the whole backup has been
 * unpacked, and is then kept in a subdirectory.
 */
export async function restore(config: Config, path: string, progress: (counts: CopyCounts) => void): Promise<Restored> {
  const { data } = config;
  await mkdir(data, { recursive: true, mode: 0o700 });
  const unlock = await lockDirectory(data);
  const staging = join(data, RESTORE.staging);
  try {
    await finishSwap(data);
    // Verify the whole archive first. Its checksum is at the end, and writes to a bucket or a shared directory cannot
    // be staged.
    for await (const _frame of readArchive(path)) progress({ rows: 0, blobs: 0 });
    await rm(staging, { recursive: true, force: true });
    await mkdir(staging, { mode: 0o700 });
    const restored = await unpackInto({ ...config, data: staging }, path, progress).catch(async (error: unknown) => {
      await rm(staging, { recursive: true, force: true });
      throw error;
    });
    return { ...restored, replaced: await swapInStagedStore(data, RESTORE) };
  } finally {
    await unlock();
  }
}

async function unpackInto(config: Config, path: string, progress: (counts: CopyCounts) => void): Promise<Restored> {
  const { migrator } = catalogueOf(features);
  const stateFile = await StateFile.open(join(config.data, STATE_FILE), newMeta);
  const blobs = (await openBlobs(config)) as Blobs;
  const { signal } = new AbortController();
  const restored = { rows: 0, blobs: 0, damaged: 0, takenAt: 0 };
  let format = FORMAT_VERSION;
  try {
    for await (const frame of readArchive(path)) {
      if (frame.kind === 'start') {
        format = frame.format;
        restored.takenAt = frame.takenAt;

        await writeFile(join(config.data, 'secrets.json'), JSON.stringify(frame.secrets, null, 2), {
          mode: 0o600,
          flush: true,
        });
      } else if (frame.kind === 'rows') {
        const { rows } = frame;
        const parsed: RawRow[] = [];
        for (let i = 0; i < rows.length; i += 2)
          parsed.push(migrator.convert(format, [rows[i] as string, rows[i + 1] as Uint8Array]));
        await stateFile.load(parsed);
        restored.damaged += parsed.filter(([, bytes]) => !isIntact(bytes)).length;
        restored.rows += rows.length / 2;
      } else if (frame.kind === 'blob') {
        await blobs.remove(frame.name, signal);
        await blobs.write(frame.name, frame.bytes, signal);
        restored.blobs++;
      }
      progress(restored);
    }
    return restored;
  } finally {
    await stateFile.close();
  }
}
