import { HoldlineError, invalidField } from '../../../protocol/errors.js';
import type { FilesContext } from './context.js';
import { storePart } from './parts.js';
import type { StoredFile } from './tables.js';

/**
 * Stores each part of an upload request as it arrives, and skips the parts that are already stored. Returns the updated
 * file.
 */
export async function receiveUpload(
  context: Pick<FilesContext, 'config' | 'disk' | 'files' | 'jobs' | 'store'>,
  known: StoredFile,
  offsetText: string,
  request: Request,
): Promise<StoredFile> {
  context.disk.checkCapacity();
  const { partBytes, sizeBytes, receivedBytes } = known;
  let offset = /^\d+$/.test(offsetText) ? Number(offsetText) : Number.NaN;
  if (offset % partBytes !== 0) throw invalidField('offset', `must be a multiple of ${partBytes}`);
  if (offset > receivedBytes) {
    throw new HoldlineError('out_of_order', `offset: the broker has ${receivedBytes} bytes; go on from there`);
  }
  if (offset + Number(request.headers.get('content-length')) > sizeBytes) throw pastEndError(known);
  let file = known;
  for await (const part of splitIntoParts(readBody(request), known, offset)) {
    if (offset === file.receivedBytes) file = await storePart(context, file, part);
    offset += part.length;
  }
  return file;
}

const pastEndError = ({ sizeBytes }: StoredFile): HoldlineError =>
  new HoldlineError('too_large', `the request goes past the end of the file, whose sizeBytes is ${sizeBytes}`);

async function* readBody({ body }: Request): AsyncGenerator<Uint8Array> {
  try {
    // Cancelling the stream would close the connection before an error response could be sent.
    yield* body?.values({ preventCancel: true }) ?? [];
  } catch {
    throw new HoldlineError('invalid', 'the request was cut off');
  }
}

/**
 * Regroups a request's chunks into parts. Each part is copied into one buffer, since a list of tiny chunks would take
 * far more memory than their bytes.
 */
async function* splitIntoParts(
  chunks: AsyncIterable<Uint8Array>,
  file: StoredFile,
  offset: number,
): AsyncGenerator<Uint8Array> {
  let left = file.sizeBytes - offset;
  let part: Uint8Array | undefined;
  let filled = 0;
  for await (let chunk of chunks) {
    if (chunk.length > left) throw pastEndError(file);
    while (chunk.length > 0) {
      part ??= new Uint8Array(Math.min(file.partBytes, left));
      const taken = chunk.subarray(0, part.length - filled);
      part.set(taken, filled);
      chunk = chunk.subarray(taken.length);
      filled += taken.length;
      left -= taken.length;
      if (filled < part.length) continue;
      yield part;
      [part, filled] = [undefined, 0];
    }
  }
  if (part) throw new HoldlineError('invalid', `the request ends ${filled} bytes into a part; send all ${part.length}`);
}
