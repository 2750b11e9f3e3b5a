// Every attempt at a part writes a blob of its own, and only a commit makes that the part. So a late or repeated
// request can never change a file.

import { randomBytes } from 'node:crypto';
import { HoldlineError } from '../../../protocol/errors.js';
import type { Job, Queue } from '../../platform/jobs/queue.js';
import type { FilesContext } from './context.js';
import { fileNotFound, files, partKey, requireFile, type StoredFile } from './tables.js';

/**
 * How long a part's write may take, as a multiple of `files.timeoutMs`, before its blob counts as orphaned. The margin
 * is wide because a bucket can complete a write after the broker has timed out.
 */
const TIMEOUTS_UNTIL_ORPHANED = 10;

interface PartAttempt {
  file: string;
  index: number;
  blob: string;
}

export const orphanChecks: Queue<PartAttempt> = { name: 'fileAttempt', concurrency: 8 };

const throwStorageError = (cause: unknown): never => {
  throw new HoldlineError('unavailable', 'the storage for files has failed; try again', { cause });
};

/** Stores the file's next part, unless another request stores it first. Returns the updated file. */
export async function storePart(
  context: Pick<FilesContext, 'config' | 'files' | 'jobs' | 'store'>,
  known: StoredFile,
  bytes: Uint8Array,
): Promise<StoredFile> {
  const { store, jobs, config } = context;
  const { id, receivedBytes: offset } = known;
  const index = offset / known.partBytes;
  const attempt = { file: id, index, blob: `${id}-${index}-${randomBytes(8).toString('hex')}` };
  const blobs = context.files.blobs();
  const dueAt = Date.now() + TIMEOUTS_UNTIL_ORPHANED * config.files.timeoutMs;
  // The clean-up job is stored before the blob, so that a crash cannot leave a blob that nothing refers to.
  await store.write((tx) => jobs.add(tx, orphanChecks, attempt, { dueAt }));
  await blobs.write(attempt.blob, bytes, context.files.signal).catch(throwStorageError);
  const outcome = await store.transact([files.at(id)], (tx, [file]) => {
    const isLate = Date.now() >= dueAt;
    if (isLate || file?.receivedBytes !== offset) {
      jobs.add(tx, orphanChecks, attempt);
      return { file, isLate };
    }
    const updated = { ...file, receivedBytes: offset + bytes.length, usedAt: Date.now() };
    tx.put(files.at(id), updated);
    tx.put(partKey(id, index), attempt.blob);
    return { file: updated, isLate };
  });
  if (outcome.isLate) throwStorageError(new Error('a part took far longer to write than files.timeoutMs'));
  return requireFile('file', id, outcome.file);
}

/** Deletes the blob of an attempt at a part, unless that attempt was committed. */
export async function removeIfOrphaned(
  context: Pick<FilesContext, 'files' | 'store'>,
  { payload, signal }: Job<PartAttempt>,
): Promise<void> {
  const { file, index, blob } = payload;
  const isOrphaned = await context.store.transact([partKey(file, index), files.at(file)], (tx, [kept, row]) => {
    // A paused node may still be about to commit the part. This write makes it run again, and find that it is late.
    if (row && kept !== blob) tx.put(files.at(file), row);
    return kept !== blob;
  });
  if (isOrphaned) await context.files.blobs().remove(blob, signal);
}

/**
 * Yields a file's bytes from `start` up to `end`, reading them on demand. It throws if the file is purged meanwhile.
 */
export async function* readBytes(
  context: Pick<FilesContext, 'files' | 'store'>,
  { id, partBytes }: StoredFile,
  start: number,
  end: number,
): AsyncGenerator<Uint8Array> {
  const blobs = context.files.blobs();
  for (let at = start; at < end; ) {
    const blob = await context.store.get(partKey(id, Math.floor(at / partBytes)));
    if (blob === undefined) throw fileNotFound('file', id);
    const within = at % partBytes;
    const length = Math.min(end - at, partBytes - within, blobs.readChunkBytes);
    const bytes = await blobs.read(blob, within, length, context.files.signal).catch(throwStorageError);
    if (bytes.length !== length)
      throwStorageError(new Error(`${blob} gave ${bytes.length} bytes in place of ${length}`));
    at += length;
    yield bytes;
  }
}
