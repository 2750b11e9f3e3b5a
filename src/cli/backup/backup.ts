import { existsSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { catalogueOf } from '../../app/catalogue.js';
import type { Config } from '../../app/config.js';
import { features } from '../../app/features.js';
import type { Blobs, StoredFile } from '../../features/files/index.js';
import { fileRows, isFileDeleted, openBlobs, partRows } from '../../features/files/index.js';
import { StartError } from '../../lib/start-error.js';
import { readSavedSecrets } from '../../platform/config/secrets.js';
import { isIntact } from '../../platform/store/codec.js';
import { inChunks } from '../../platform/store/engine.js';
import { Format1Snapshot, hasFormat1 } from '../../platform/store/lmdb/format-1.js';
import { Snapshot } from '../../platform/store/lmdb/snapshot.js';
import { describeDamage } from '../damage/describe.js';
import { type Frame, readArchive, writeArchive } from './archive.js';

export interface CopyCounts {
  rows: number;
  blobs: number;
}

/**
 * Writes a backup of the store and its files. Only live rows are copied, so recalled or erased data in the store's free
 * pages is left out.
 */
export async function backUp(
  config: Config,
  path: string,
  progress: (counts: CopyCounts) => void,
): Promise<CopyCounts & { skipped: number; damaged: number }> {
  await checkReplaceable(path);
  const { tables, migrator, kinds } = catalogueOf(features);
  // A store of an older format gets a backup of that format, which its own release can restore too.
  const snapshot = await ((await hasFormat1(config.data))
    ? Format1Snapshot.take(config.data)
    : Snapshot.take(config.data, tables));
  const blobs = (await openBlobs(config)) as Blobs;
  const counts = { rows: 0, blobs: 0, skipped: 0, damaged: 0 };

  async function* frames(): AsyncGenerator<Frame> {
    yield { kind: 'start', format: snapshot.format, takenAt: Date.now(), secrets: readSavedSecrets(config.data) };
    const partBytes = new Map<string, number>();
    const fileParts: { file: string; name: string }[] = [];
    for (const rows of inChunks(snapshot.storedRows())) {
      for (const row of rows) {
        const [storeKey, value] = migrator.convert(snapshot.format, row);
        if (!isIntact(value)) {
          // The row is copied with its failing checksum, so that a restored store knows of the loss too.
          console.error(describeDamage(kinds, [storeKey, value]));
          counts.damaged++;
          continue;
        }
        const { table, owner: file } = storeKey;
        if (table === fileRows) partBytes.set(file, (storeKey.decode(value) as StoredFile).partBytes);
        if (table === partRows) fileParts.push({ file, name: storeKey.decode(value) as string });
      }
      yield { kind: 'rows', rows: rows.flat() };
      counts.rows += rows.length;
      progress(counts);
    }
    // Close the snapshot before copying files, since an open reader stops the broker from reusing free pages.
    await snapshot.close();

    for (const { file, name } of fileParts) {
      const length = partBytes.get(file);
      // The file is being removed.
      if (length === undefined) continue;
      const bytes = await blobs.read(name, 0, length, new AbortController().signal).catch(async (error) => {
        if (await isFileDeleted(config, file)) return undefined;
        throw new StartError(`cannot read file ${file} (${error.message}): mend that, or drop it with files.remove`);
      });
      if (bytes) yield { kind: 'blob', name, bytes };
      counts[bytes ? 'blobs' : 'skipped']++;
      progress(counts);
    }
    // An earlier backup may be the only copy of what is damaged now.
    const earlier = `${path}.before-damage`;
    if (counts.damaged > 0 && existsSync(path) && !existsSync(earlier)) {
      await rename(path, earlier);
      console.error(`The earlier backup is kept as ${earlier}.`);
    }
    yield { kind: 'end' };
  }
  await writeArchive(path, frames());
  return counts;
}

async function checkReplaceable(path: string): Promise<void> {
  if (!existsSync(path)) return;
  const frames = readArchive(path);
  await frames.next().catch(() => {
    throw new StartError(`${path} exists and is not a backup: choose another name`);
  });
  await frames.return(undefined);
}
