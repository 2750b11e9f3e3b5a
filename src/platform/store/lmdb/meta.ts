import { Packer, pack } from '../../../../protocol/pack.js';
import { unpack } from '../../../../protocol/unpack.js';
import { isIntact, writeChecked } from '../codec.js';
import { checkFormat, FORMAT_VERSION, newEpoch } from '../engine.js';
import { UnreadableFileError } from './file-check.js';
import { newSegmentName, type SegmentName } from './journal-segment.js';

/** The key of a state file's `Meta` record. It has no separators, so it cannot collide with a store key. */
export const META_KEY = 'meta';

export interface Meta {
  format: number;
  epoch: string;
  /** The first segment of the journal whose writes may be missing from the state file. */
  journal: SegmentName;
  /** The state file holds everything, and needs no journal: the broker stopped cleanly, or has not yet started. */
  isComplete: boolean;
  /** How far a migration into this file has come. `source` is the version of the store that it reads. */
  migration?: { source: string; after?: string; done: number };
}

/** The record of a state file that no broker has run on yet. */
export const newMeta = (epoch = newEpoch()): Meta => ({
  format: FORMAT_VERSION,
  epoch,
  journal: newSegmentName(1),
  isComplete: true,
});

/** The record is a plain MessagePack map in every format, so that any release can read `format` and refuse the rest. */
export function encodeMeta(meta: Meta): Uint8Array {
  const out = new Packer();
  writeChecked(out, pack(meta));
  return out.slice(0, out.end);
}

/** Throws if the record is damaged, or if its format is newer than this release's. */
export function decodeMeta(bytes: Uint8Array, path: string): Meta {
  if (!isIntact(bytes)) throw new UnreadableFileError(path, 'its first record is unreadable');
  const meta = unpack(bytes) as Meta;
  checkFormat(path, meta.format);
  return meta;
}
