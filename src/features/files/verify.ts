import { eachRow } from '../../platform/store/paging.js';
import { Store } from '../../platform/store/store.js';
import { TableRegistry } from '../../platform/store/table-registry.js';
import { openBlobs } from './service.js';
import type { FilesConfig } from './settings.js';
import { files, partKey } from './tables.js';

/** Yields a line for each part of a file that is missing or cut short. It reads the last byte of each part. */
export async function* verifyFiles(store: Store, config: FilesConfig): AsyncGenerator<string> {
  const blobs = await openBlobs(config);
  if (!blobs) return;
  for await (const { value: file } of eachRow(store, files)) {
    for (let index = 0; index * file.partBytes < file.receivedBytes; index++) {
      const name = await store.get(partKey(file.id, index));
      const length = Math.min(file.partBytes, file.sizeBytes - index * file.partBytes);
      const read = name && (await blobs.read(name, length - 1, 1, new AbortController().signal).catch(() => undefined));
      if (read?.length === 1) continue;
      if (config.postgres === undefined && (await isFileDeleted(config, file.id))) break;
      yield `file ${file.id}: part ${index} is missing or cut short`;
    }
  }
}

/** Whether an uploaded file has been deleted, according to a fresh snapshot of the store. */
export async function isFileDeleted({ data }: FilesConfig, file: string): Promise<boolean> {
  // Every command loads the features for their settings, and most have no use for LMDB.
  const { Snapshot } = await import('../../platform/store/lmdb/snapshot.js');
  const { hasFormat1 } = await import('../../platform/store/lmdb/format-1.js');
  // A store that has yet to be migrated cannot be read by key, and its missing file is then reported.
  if (await hasFormat1(data)) return false;
  const store = new Store(await Snapshot.take(data, new TableRegistry([files])));
  return (await store.get(files.at(file)).finally(() => store.close())) === undefined;
}
