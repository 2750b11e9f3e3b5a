import { randomBytes } from 'node:crypto';
import { HoldlineError, invalidField } from '../../../protocol/errors.js';
import type { Result } from '../../../protocol/methods.js';
import type { Caller } from '../../core/caller.js';
import { isBoundByRules } from '../../core/caller.js';
import { putExpiring } from '../../platform/jobs/expiry.js';
import type { FilesContext, FilesHandler } from './context.js';
import { charge, usageKey } from './quota.js';
import { removeFile, scheduleExpiryCheck } from './removal.js';
import {
  APP_OWNER,
  checkFinished,
  describeFile,
  fileNotFound,
  files,
  requireFile,
  type StoredFile,
  uploadKeys,
  usages,
} from './tables.js';
import { visibleFile } from './visibility.js';

function checkUploader(caller: Caller | undefined, file: StoredFile): void {
  if (isBoundByRules(caller) && file.owner !== caller.user) throw fileNotFound('file', file.id);
}

function uploadOf(context: Pick<FilesContext, 'config' | 'files'>, file: StoredFile): Result<'files.resume'> {
  const { partBytes, receivedBytes } = file;
  const link = context.files.links.create('files.resume', file.id);
  return { ...describeFile(context.config, file), ...link, partBytes, receivedBytes };
}

export const createFile: FilesHandler<'files.create'> = async (context, params, caller, requestKey) => {
  const { store, config } = context;
  const { sizeBytes, name, mimeType = 'application/octet-stream', key = requestKey } = params;
  const { maxBytes, partBytes, quotaBytes } = config.files;
  context.files.blobs();
  if (sizeBytes > maxBytes)
    throw new HoldlineError('too_large', `sizeBytes: files.maxBytes is ${maxBytes}`, {
      info: { reason: 'file_size', limit: maxBytes },
    });
  const [id, now] = [randomBytes(16).toString('hex'), Date.now()];
  const content = { owner: caller?.user, name, mimeType, sizeBytes, partBytes };
  const file: StoredFile = { id, ...content, receivedBytes: 0, createdAt: now, usedAt: now, messages: 0 };
  const dedupKey = key === undefined ? undefined : uploadKeys.at(file.owner ?? APP_OWNER, key);
  const firstId = await store.transact([dedupKey, usageKey(file)], (tx, [first, usedBytes]) => {
    if (first) return first.file;
    charge(tx, file, isBoundByRules(caller) ? quotaBytes : 0, usedBytes);
    tx.put(files.at(id), file);
    scheduleExpiryCheck(context, tx, file);
    if (dedupKey) putExpiring(context, tx, dedupKey, { file: id, expiresAt: now + config.idempotencyWindowMs });
    return undefined;
  });
  const first = firstId === undefined ? file : await store.get(files.at(firstId));
  if (first?.sizeBytes === sizeBytes && first.name === name && first.mimeType === mimeType) {
    return uploadOf(context, first);
  }
  throw new HoldlineError('key_conflict', 'key: it was used for another file, or for one that has gone; use a new key');
};

export const resumeUpload: FilesHandler<'files.resume'> = async (context, { file: id }, caller) => {
  const file = requireFile('file', id, await context.store.get(files.at(id)));
  checkUploader(caller, file);
  return uploadOf(context, file);
};

export const cancelUpload: FilesHandler<'files.cancel'> = (context, { file: id }, caller) =>
  removeFile(context, id, (file) => {
    checkUploader(caller, file);
    if (file.messages > 0) throw new HoldlineError('forbidden', 'file: a message lists it; recall that instead');
  });

export const linkFile: FilesHandler<'files.link'> = async (context, { file: id, ...hint }, caller) => {
  const { store, config } = context;
  if (hint.seq !== undefined && hint.conversation === undefined) {
    throw invalidField('conversation', 'is required with seq');
  }
  const file = isBoundByRules(caller)
    ? await visibleFile(context, caller.user, 'file', id, hint)
    : requireFile('file', id, await store.get(files.at(id)));
  checkFinished('file', file);
  return { ...describeFile(config, file), ...context.files.links.create('files.link', id) };
};

export const getUsage: FilesHandler<'files.usage'> = async ({ store, config }, _params, { user }) => ({
  usedBytes: (await store.get(usages.at(user))) ?? 0,
  quotaBytes: config.files.quotaBytes,
});

export const removeAnyFile: FilesHandler<'files.remove'> = (context, { file }) => removeFile(context, file);
