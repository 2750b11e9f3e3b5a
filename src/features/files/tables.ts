import { HoldlineError, invalidField } from '../../../protocol/errors.js';
import type { Result } from '../../../protocol/methods.js';
import { compound, type StoreKey, sortableNumber, Table } from '../../platform/store/keys.js';
import type { Range } from '../../platform/store/store.js';
import type { FilesConfig } from './settings.js';

export interface StoredFile {
  id: string;
  /** The user who uploaded the file. Absent if the app server uploaded it as itself. */
  owner?: string;
  name?: string;
  mimeType: string;
  sizeBytes: number;
  partBytes: number;
  /** How many bytes have been stored. It always ends at the boundary of a part. */
  receivedBytes: number;
  createdAt: number;
  /** When the file last received a part or was attached to a message. Its expiry counts from this time. */
  usedAt: number;
  /** How many messages have the file attached. */
  messages: number;
}

/** Records that a file is attached to one message. */
export interface AttachmentRow {
  log: string;
  /** The message's seq, or 0 if it was relayed and so had none when the file was attached. */
  seq: number;
  at: number;
  version: number | undefined;
}

export const files = new Table<StoredFile>('file', {
  owner: 'file',
  onErase: { custom: "The user's uploads are removed." },
});
/** The name of the blob that holds each part, by file and the part's index. */
export const parts = new Table<string>('filePart', {
  owner: 'file',
  onErase: { custom: 'A job deletes the parts of each removed file.' },
});
/** The files that each user has uploaded, by user and file. */
export const ownFiles = new Table<true>('ownFile', {
  owner: 'user',
  onErase: { custom: 'A row goes when its file is removed.' },
});
/** The bytes that count towards each user's quota. */
export const usages = new Table<number>('fileUsage', {
  owner: 'user',
  onErase: { custom: "The row goes when the user's last file is removed." },
});
/** The deduplication keys of `files.create`, by user (or `APP_OWNER`) and key. */
export const uploadKeys = new Table<{ file: string; expiresAt: number }>('fileKey', {
  owner: 'user',
  onErase: 'delete',
});
/**
 * The messages that have each file attached, by file, and then by reader, conversation and message id. The reader is a
 * user, or `ANY_MEMBER`.
 */
export const attachmentsByFile = new Table<AttachmentRow>('fileListing', {
  owner: 'file',
  onErase: { custom: 'A row goes with its file, or with its message.' },
});
/** The keys of each message's rows in `attachmentsByFile`, by log, and then by message id and file. */
export const attachmentsByMessage = new Table<string[]>('fileListed', {
  owner: 'log',
  onErase: { custom: 'A row goes with its file, or with its message.' },
});

// No user has an empty id.
export const APP_OWNER = '';
/** The reader, in `attachmentsByFile`, that stands for everyone who can read a group or a room. */
export const ANY_MEMBER = '';

export const partKey = (file: string, index: number): StoreKey<string> => parts.at(file, sortableNumber(index));
export const messageAttachmentKey = (log: string, message: string, file: string): StoreKey<string[]> =>
  attachmentsByMessage.at(log, compound(message, file));

/** The range of the compound keys that begin with these parts. A space is the first character after their separator. */
export const prefixRange = (...prefix: string[]): Range => ({
  after: compound(...prefix, ''),
  before: `${compound(...prefix)} `,
});

export const isFinished = (file: StoredFile): boolean => file.receivedBytes === file.sizeBytes;

export const fileNotFound = (field: string, id: string): HoldlineError =>
  new HoldlineError('not_found', `${field}: there is no file ${id}, or the caller cannot see it`, {
    info: { reason: 'no_file' },
  });

export function requireFile(field: string, id: string, file: StoredFile | undefined): StoredFile {
  if (!file) throw fileNotFound(field, id);
  return file;
}

export function checkFinished(field: string, file: StoredFile): void {
  if (isFinished(file)) return;
  const { id, receivedBytes, sizeBytes } = file;
  throw invalidField(field, `${id} has ${receivedBytes} of ${sizeBytes} bytes; finish its upload`);
}

export function expiryOf({ files: { retentionMs, unusedMs } }: FilesConfig, { usedAt, messages }: StoredFile): number {
  return usedAt + (messages > 0 ? retentionMs : unusedMs);
}

export type FileDescription = Omit<Result<'files.link'>, 'url' | 'urlExpiresAt'>;

export function describeFile(config: FilesConfig, file: StoredFile): FileDescription {
  const { id, name, mimeType, sizeBytes, createdAt } = file;
  return { file: id, name, mimeType, sizeBytes, createdAt, expiresAt: expiryOf(config, file) };
}
