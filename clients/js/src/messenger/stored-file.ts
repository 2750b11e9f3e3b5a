// How the content of a file is stored while its message waits in the outbox.
import { concat, fromBase64, toBase64 } from '../../../../protocol/bytes.js';
import { HoldlineError } from '../../../../protocol/errors.js';
import type { Uploadable } from '../upload.js';
import type { Database, Row } from './database.js';
import { fileKey } from './records.js';

/** `toBase64` passes each byte as an argument, so a file is encoded in pieces that fit on the stack. */
const PIECE_BYTES = 32 * 1024;

/** Makes the row that holds a file's content: a `Blob` if the database can store one, and otherwise pieces of base64. */
export async function fileRow(database: Database, key: string, source: Uploadable): Promise<Row> {
  if (database.storesBlobs) return [fileKey(key), new Blob([source as Blob])];
  const bytes = 'subarray' in source ? source : new Uint8Array(await source.arrayBuffer());
  const pieces: string[] = [];
  for (let at = 0; at < bytes.length; at += PIECE_BYTES) pieces.push(toBase64(bytes.subarray(at, at + PIECE_BYTES)));
  return [fileKey(key), pieces];
}

export async function readFile(database: Database, key: string): Promise<Uploadable> {
  const [stored] = (await database.get([fileKey(key)])) as [(Blob | string[])?];
  if (!stored)
    throw new HoldlineError('not_found', 'the file is no longer stored on this device', {
      info: { reason: 'no_file' },
    });
  return Array.isArray(stored) ? concat(stored.map(fromBase64)) : stored;
}
