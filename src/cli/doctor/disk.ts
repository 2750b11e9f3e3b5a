import { existsSync, readdirSync, statfsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { checkDirectory, isWritable, nearestExisting, notWritable } from '../../lib/check-directory.js';
import { type Finding, fail, ok, warn } from '../../lib/finding.js';
import { hasFormat1 } from '../../platform/store/lmdb/format-1.js';
import { segmentNumbersIn } from '../../platform/store/lmdb/journal-reader.js';
import { checkSpaceToMigrate } from '../../platform/store/lmdb/migrate.js';
import { STATE_FILE } from '../../platform/store/lmdb/state-file.js';

const MB = 1024 * 1024;
/** Free space below this multiple of `minFreeBytes` gets a warning. */
const WARNING_FACTOR = 4;
/** The file systems that must not hold the store, by their magic numbers in Linux's `statfs`. */
const UNSUITABLE_FILE_SYSTEMS: ReadonlyMap<number, string> = new Map([
  [0x6969, "NFS, where the store's locks do not hold"],
  [0xff534d42, "SMB, where the store's locks do not hold"],
  [0xfe534d42, "SMB, where the store's locks do not hold"],
  [0x01021994, 'tmpfs, which a reboot empties'],
]);

/**
 * Checks that the data directory is writable and on a suitable file system. It does not open the store, since that
 * would create lock files.
 */
function checkData(data: string): Finding {
  const path = resolve(data);
  const finding = checkDirectory(path, '--data');
  if (finding.status !== 'ok') return finding;
  const names = existsSync(path) ? readdirSync(path) : [];
  const unwritable = names.find(
    (name) => /\.mdb(-lock)?$|\.wal$|^address\.json$/.test(name) && !isWritable(join(path, name)),
  );
  if (unwritable) return fail(notWritable(join(path, unwritable)));
  const unsuitable = UNSUITABLE_FILE_SYSTEMS.get(statfsSync(nearestExisting(path)).type);
  return unsuitable ? warn(`${path} is on ${unsuitable}; move it to a local disk`) : finding;
}

/** Says whether the next start will migrate the store, and fails if the disk has no room for that. */
export async function checkDataAndFormat(data: string, minFreeBytes: number): Promise<Finding> {
  const finding = checkData(data);
  // A store with a segment is current, and opening one that has no lock file would create that.
  const mayBeOlder = (): boolean => existsSync(join(data, `${STATE_FILE}-lock`)) && segmentNumbersIn(data).length === 0;
  if (finding.status !== 'ok' || !mayBeOlder() || !(await hasFormat1(data))) return finding;
  await checkSpaceToMigrate(data, minFreeBytes);
  return ok(`${resolve(data)} has storage format 1, and the next start will migrate it; take a backup first`);
}

export function checkFreeSpace(data: string, minFreeBytes: number): Finding {
  const { bavail, bsize } = statfsSync(nearestExisting(resolve(data)));
  const free = bavail * bsize;
  const [found, floor] = [free, minFreeBytes].map((bytes) => `${Math.floor(bytes / MB).toLocaleString('en')} MB`);
  if (free >= WARNING_FACTOR * minFreeBytes) return ok(`${found} free`);
  const text = `${found} free, and writes are refused below minFreeBytes, ${floor}; free some space or enlarge the disk`;
  return free < minFreeBytes ? fail(text) : warn(text);
}
