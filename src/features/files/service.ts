import { setMaxListeners } from 'node:events';
import { join } from 'node:path';
import { HoldlineError } from '../../../protocol/errors.js';
import { withStartError } from '../../lib/start-error.js';
import type { Secrets } from '../../platform/config/settings.js';
import type { Blobs } from './blobs.js';
import { BucketBlobs } from './blobs-bucket.js';
import { DirectoryBlobs, makeDirectory } from './blobs-directory.js';
import { LinkSigner } from './links.js';
import type { FilesConfig } from './settings.js';

/** The most upload requests that one user may have in progress on a node. Each holds up to one part in memory. */
const MAX_UPLOADS_PER_USER = 16;

/** A node's state for the files feature: the blob storage, the link signer and the counts of uploads in progress. */
export class FileService {
  readonly #stop = new AbortController();
  readonly #uploadsByUser = new Map<string, number>();

  private constructor(
    readonly links: LinkSigner,
    private readonly storage: Blobs | undefined,
  ) {
    setMaxListeners(0, this.#stop.signal);
  }

  static async open(config: FilesConfig, { serverSecretKey }: Secrets): Promise<FileService> {
    return new FileService(new LinkSigner(serverSecretKey, config.files), await openBlobs(config));
  }

  /** Fires when the broker stops. */
  get signal(): AbortSignal {
    return this.#stop.signal;
  }

  /** Returns the blob storage, or throws if none is configured for this cluster. */
  blobs(): Blobs {
    if (this.storage) return this.storage;
    const advice = 'set files.bucket, or set files.directory to a directory that all nodes share';
    throw new HoldlineError('unavailable', `this cluster has nowhere to keep files: ${advice}`, {
      retryable: false,
      info: { reason: 'no_file_storage' },
    });
  }

  /** Runs `receive` within the user's limit on concurrent upload requests. The app server's own files are exempt. */
  async withUploadLimit<Value>(user: string | undefined, receive: () => Promise<Value>): Promise<Value> {
    if (user === undefined) return receive();
    const running = this.#uploadsByUser.get(user) ?? 0;
    if (running >= MAX_UPLOADS_PER_USER) {
      throw new HoldlineError(
        'busy',
        `a user can send ${MAX_UPLOADS_PER_USER} parts at a time; wait for their answers`,
      );
    }
    this.#uploadsByUser.set(user, running + 1);
    return receive().finally(() => {
      const left = (this.#uploadsByUser.get(user) as number) - 1;
      if (left > 0) this.#uploadsByUser.set(user, left);
      else this.#uploadsByUser.delete(user);
    });
  }

  close(): void {
    this.#stop.abort();
  }
}

export async function openBlobs({ files, data, postgres }: FilesConfig): Promise<Blobs | undefined> {
  const { bucket, directory, timeoutMs } = files;
  if (bucket) return new BucketBlobs(bucket, timeoutMs);
  if (directory === undefined) return postgres === undefined ? new DirectoryBlobs(join(data, 'files')) : undefined;
  await withStartError(`cannot use files.directory ${directory}`, () => makeDirectory(directory));
  return new DirectoryBlobs(directory);
}
