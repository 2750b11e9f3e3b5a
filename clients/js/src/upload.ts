// Resumable uploads. This module needs only a way to call methods and the broker's address, so the device SDK and the
// admin SDK share it.
import type { Result } from '../../../protocol/calls.js';
import { HoldlineError } from '../../../protocol/errors.js';
import { Backoff } from './backoff.js';
import { putPart } from './put-part.js';
import { Timer, waitAtMost } from './timer.js';

/**
 * How many failures in a row end an upload, which takes about two minutes. Waiting for a connection is not a failure.
 */
const MAX_FAILURES = 10;
const CANCEL_WAIT_MS = 2000;

type UploadState = Result<'files.resume'>;

/** The content of an upload. A browser's `File` is a `Blob`, and Node's `Buffer` is a `Uint8Array`. */
export type Uploadable = Blob | Uint8Array;
/** A finished upload. `file` is the id to put in a message's `attachments`. */
export type UploadedFile = Pick<UploadState, 'file' | 'name' | 'mimeType' | 'sizeBytes'>;

export interface UploadProgress {
  /** The file's id. Keep it to continue the upload with the `resume` option after the app restarts. */
  file: string;
  receivedBytes: number;
  sizeBytes: number;
}

export interface UploadOptions {
  /** The file's name. By default the `name` of the source, if that is a `File`. */
  name?: string;
  /** The file's MIME type. By default the `type` of the source, if that is a `Blob`. */
  mimeType?: string;
  /** The file id of an unfinished upload of the same bytes, to continue it from where it stopped. */
  resume?: string;
  /** Called before the first byte is sent, and whenever the broker has stored more. */
  onProgress?(progress: UploadProgress): void;
  /** Aborting this signal stops the upload and deletes it from the broker. */
  signal?: AbortSignal;
}

export interface UploadContext {
  call(method: 'files.create' | 'files.resume' | 'files.cancel', params: object): Promise<unknown>;
  /** The broker's HTTP address with no trailing slash, such as `https://chat.example.com`. */
  baseUrl: string;
  /** A deduplication key that is new for each upload. It makes `files.create` safe to repeat. */
  key: string;
  /** Aborted when the client closes. The upload then stops but stays on the broker, so that it can be resumed. */
  closing?: AbortSignal;
  fetch?: typeof fetch;
}

/** Derives the broker's HTTP address from its WebSocket URL, keeping any path prefix that a proxy serves it under. */
export const baseUrlOf = (url: string): string =>
  url
    .replace(/^ws/i, 'http')
    .replace(/[?#].*/, '')
    .replace(/([^/])\/(ws\/?)?$/, '$1');

export const absoluteUrl = (baseUrl: string, url: string): string => (url.startsWith('/') ? baseUrl + url : url);

interface FileMetadata {
  sizeBytes: number;
  name?: string;
  mimeType?: string;
}

/** Returns what the broker is told about a file. Throws if the source is of no type that can be uploaded. */
export function describeFile(source: Uploadable, options: Pick<UploadOptions, 'name' | 'mimeType'>): FileMetadata {
  if (
    typeof source !== 'object' ||
    typeof source?.slice !== 'function' ||
    !('subarray' in source || 'size' in source)
  ) {
    throw new HoldlineError('invalid', 'source: must be a Blob, a File or a Uint8Array');
  }
  const { name, type } = source as { name?: string; type?: string };
  return {
    sizeBytes: 'subarray' in source ? source.byteLength : source.size,
    name: options.name ?? (name || undefined),
    mimeType: options.mimeType ?? (type || undefined),
  };
}

export async function upload(
  context: UploadContext,
  source: Uploadable,
  options: UploadOptions = {},
): Promise<UploadedFile> {
  const { signal } = options;
  const { closing } = context;
  const transfer = new Transfer(context, source, options);
  let interrupt = (): void => {};
  const interrupted = new Promise<undefined>((resolve) => {
    interrupt = () => resolve(undefined);
  });
  for (const each of [signal, closing]) each?.addEventListener('abort', interrupt);
  try {
    const uploaded = signal?.aborted ? undefined : await Promise.race([transfer.run(), interrupted]);
    if (uploaded) return uploaded;
  } finally {
    transfer.stop();
    for (const each of [signal, closing]) each?.removeEventListener('abort', interrupt);
  }
  if (!signal?.aborted) throw new HoldlineError('closed', 'the client was closed; the upload can be resumed');
  await waitAtMost(CANCEL_WAIT_MS, transfer.cancel());
  throw new HoldlineError('cancelled', 'the upload was aborted');
}

class Transfer {
  readonly #stop = new AbortController();
  readonly #pause = new Timer();
  readonly #metadata: FileMetadata;
  #file: string | undefined;
  /** The latest `files.create` or `files.resume` call. `cancel` waits for it if the file's id is not known yet. */
  #stateRequest: Promise<unknown> | undefined;

  constructor(
    private readonly context: UploadContext,
    private readonly source: Uploadable,
    private readonly options: UploadOptions,
  ) {
    this.#metadata = describeFile(source, options);
    this.#file = options.resume;
  }

  async run(): Promise<UploadedFile> {
    const backoff = new Backoff();
    let [failures, reported] = [0, -1];
    for (let state: UploadState | undefined; ; ) {
      try {
        state = await (state ? this.#sendPart(state) : this.#createOrResume());
      } catch (error) {
        if (!(error instanceof HoldlineError) || !error.retryable || this.#stop.signal.aborted) throw error;
        // `busy` means that the user is sending too many parts at once, so it does not count as a failure.
        if (error.code !== 'busy' && ++failures >= MAX_FAILURES) throw error;
        state = undefined;
        await new Promise<void>((resolve) => this.#pause.set(backoff.next(error.retryAfterMs), resolve));
        continue;
      }
      if (this.#stop.signal.aborted) throw new HoldlineError('cancelled', 'the upload was stopped');
      const { file, name, mimeType, sizeBytes, receivedBytes } = state;
      if (receivedBytes > reported) {
        [failures, reported] = [0, receivedBytes];
        backoff.reset();
        this.options.onProgress?.({ file, receivedBytes, sizeBytes });
      }
      if (receivedBytes === sizeBytes) return { file, name, mimeType, sizeBytes };
    }
  }

  stop(): void {
    this.#stop.abort();
    this.#pause.clear();
  }

  /** Asks the broker to delete the upload. It never rejects, because the broker deletes unused uploads eventually. */
  async cancel(): Promise<void> {
    if (this.#file === undefined) await this.#stateRequest?.catch(() => {});
    for (let tries = 0; this.#file !== undefined && tries < 3; tries++) {
      try {
        return void (await this.context.call('files.cancel', { file: this.#file }));
      } catch (error) {
        if (!(error as HoldlineError).retryable) return;
      }
    }
  }

  #createOrResume(): Promise<UploadState> {
    const { context } = this;
    const { sizeBytes } = this.#metadata;
    const response =
      this.#file === undefined
        ? context.call('files.create', { ...this.#metadata, key: context.key })
        : context.call('files.resume', { file: this.#file });
    const request = (response as Promise<UploadState>).then((state) => {
      this.#file = state.file;
      if (state.sizeBytes === sizeBytes) return state;
      throw new HoldlineError(
        'invalid',
        `resume: that upload has ${state.sizeBytes} bytes, and this source ${sizeBytes}`,
      );
    });
    this.#stateRequest = request;
    return request;
  }

  async #sendPart(state: UploadState): Promise<UploadState> {
    const { context, source } = this;
    const { receivedBytes: start, partBytes, url } = state;
    const part =
      'subarray' in source ? source.subarray(start, start + partBytes) : source.slice(start, start + partBytes);
    const target = `${absoluteUrl(context.baseUrl, url)}&offset=${start}`;
    return {
      ...state,
      receivedBytes: await putPart(context.fetch ?? fetch, target, part, partBytes, this.#stop.signal),
    };
  }
}
