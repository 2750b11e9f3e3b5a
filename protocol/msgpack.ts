import { type Options, Packr } from 'msgpackr/index-no-eval';
import { HoldlineError } from './errors.js';

const options: Options & { skipValues: unknown[] } = {
  useRecords: false,
  variableMapSize: true,
  int64AsType: 'number',
  encodeUndefinedAsNil: true,
  skipValues: [undefined],
};
const packr = new Packr(options);

/** Plain MessagePack, without the fields that are `undefined`. The result is a view of a shared arena. */
export function pack(value: unknown): Uint8Array {
  return packr.pack(value);
}

/** For bytes that we wrote, or that `checkValues` has passed. */
export function unpack(bytes: Uint8Array): unknown {
  return packr.unpack(bytes);
}

export function unpackAll(bytes: Uint8Array): unknown[] {
  return bytes.length === 0 ? [] : packr.unpackMultiple(bytes);
}

const MAX_DEPTH = 16;
const PROTO = Uint8Array.from('__proto__', (char) => char.charCodeAt(0));

/** The bytes that follow each marker from nil (0xc0) to map 32 (0xdf): a length, or the value. -1 is an extension. */
// biome-ignore format: one row for each family of markers
const WIDTHS = [
  0, -1, 0, 0,
  1, 2, 4,
  -1, -1, -1,
  4, 8,
  1, 2, 4, 8, 1, 2, 4, 8,
  -1, -1, -1, -1, -1,
  1, 2, 4,
  2, 4, 2, 4,
];

/**
 * Throws unless `bytes` is a run of whole, shallow values with string keys and no extension types. The decoder
 * checks none of that: it would build cycles and regular expressions, recurse without end and rename `__proto__`.
 */
export function checkValues(bytes: Uint8Array): void {
  for (let offset = 0; offset < bytes.length; ) offset = skipValue(bytes, offset, 0, false);
}

function skipValue(bytes: Uint8Array, start: number, depth: number, isKey: boolean): number {
  const marker = bytes[start] ?? refuse('it ends in the middle of a value');
  const isString = (marker >= 0xa0 && marker <= 0xbf) || (marker >= 0xd9 && marker <= 0xdb);
  if (isKey && !isString) refuse('a map key is not a string');
  if (marker <= 0x7f || marker >= 0xe0) return start + 1;

  const width = marker < 0xc0 ? 0 : (WIDTHS[marker - 0xc0] as number);
  if (width < 0) refuse('it uses an extension type');
  let offset = start + 1 + width;
  let length = marker >= 0xc0 ? 0 : marker & (isString ? 0x1f : 0x0f);
  for (let i = start + 1; i < offset; i++) length = length * 256 + (bytes[i] ?? 0);

  if (isString || (marker >= 0xc4 && marker <= 0xc6)) {
    if (isKey && length === PROTO.length && isProto(bytes, offset)) refuse('__proto__ cannot be a key');
    offset += length;
  } else if (marker < 0xa0 || marker >= 0xdc) {
    if (depth === MAX_DEPTH) refuse(`it nests more than ${MAX_DEPTH} deep`);
    const isMap = marker < 0x90 || marker >= 0xde;
    for (let i = 0; i < length; i++) {
      if (isMap) offset = skipValue(bytes, offset, depth + 1, true);
      offset = skipValue(bytes, offset, depth + 1, false);
    }
  }
  if (offset > bytes.length) refuse('it ends in the middle of a value');
  return offset;
}

function isProto(bytes: Uint8Array, offset: number): boolean {
  return PROTO.every((byte, i) => bytes[offset + i] === byte);
}

function refuse(reason: string): never {
  throw new HoldlineError('invalid', `not acceptable MessagePack: ${reason}`);
}
