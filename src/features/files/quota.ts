import { HoldlineError } from '../../../protocol/errors.js';
import type { WriteTx } from '../../platform/store/batch.js';
import type { StoreKey } from '../../platform/store/keys.js';
import { ownFiles, type StoredFile, usages } from './tables.js';

/** The least that a file counts towards a quota, so that the quota also bounds the number of files. */
const MIN_CHARGE_BYTES = 4096;

const chargeOf = ({ sizeBytes }: StoredFile): number => Math.max(sizeBytes, MIN_CHARGE_BYTES);

/** The row that a transaction must read, and pass as `usedBytes`, to charge for the file or to refund it. */
export const usageKey = ({ owner }: StoredFile): StoreKey<number> | undefined =>
  owner === undefined ? undefined : usages.at(owner);

/** Adds a file to its owner's usage, or throws if that would exceed the quota. A quota of 0 means no limit. */
export function charge(tx: WriteTx, file: StoredFile, quotaBytes: number, usedBytes = 0): void {
  if (file.owner === undefined) return;
  const wanted = usedBytes + chargeOf(file);
  if (quotaBytes > 0 && wanted > quotaBytes) {
    const message = `sizeBytes: the user's files would take ${wanted} bytes, and files.quotaBytes is ${quotaBytes}`;
    throw new HoldlineError('limit_reached', message, { info: { reason: 'file_quota', limit: quotaBytes } });
  }
  tx.put(usages.at(file.owner), wanted);
  tx.put(ownFiles.at(file.owner, file.id), true);
}

export function refund(tx: WriteTx, file: StoredFile, usedBytes = 0): void {
  if (file.owner === undefined) return;
  const left = usedBytes - chargeOf(file);
  if (left > 0) tx.put(usages.at(file.owner), left);
  else tx.delete(usages.at(file.owner));
  tx.delete(ownFiles.at(file.owner, file.id));
}
