// Encoding is a large share of a message's cost, and a general encoder spends most of that on types that never occur
// here. It also takes a map with a key such as `toJSON` or `constructor` for something else.

const ARENA_BYTES = 32 * 1024;
/** Up to here, copying ASCII by hand beats a call into the runtime. */
const SHORT = 64;
const hasBuffer = typeof Buffer === 'function';
const encoder = new TextEncoder();

// Results are cut from one arena, and no part of it is written twice.
let bytes: Uint8Array = new Uint8Array(0);
let view = new DataView(bytes.buffer);
let start = 0;
let at = 0;

/** Plain MessagePack, without the fields that are `undefined`. The result is a view of a shared arena. */
export function pack(value: unknown): Uint8Array {
  start = at;
  write(value);
  return bytes.subarray(start, at);
}

function reserve(size: number): void {
  if (at + size <= bytes.length) return;
  const begun = bytes.subarray(start, at);
  const length = Math.max(ARENA_BYTES, 2 * begun.length + size);
  bytes = hasBuffer ? Buffer.allocUnsafeSlow(length) : new Uint8Array(length);
  bytes.set(begun);
  view = new DataView(bytes.buffer);
  start = 0;
  at = begun.length;
}

function write(value: unknown): void {
  reserve(9);
  if (typeof value === 'string') writeString(value);
  else if (typeof value === 'number') writeNumber(value);
  else if (typeof value === 'boolean') bytes[at++] = value ? 0xc3 : 0xc2;
  else if (value === null || value === undefined) bytes[at++] = 0xc0;
  else if (typeof value !== 'object') throw new TypeError(`a ${typeof value} has no MessagePack form`);
  else if (Array.isArray(value)) {
    writeCount(value.length, 0x90, 0xdc);
    for (let i = 0; i < value.length; i++) write(value[i]);
  } else if (value instanceof Uint8Array) {
    reserve(5 + value.length);
    writeSized(0xc4, value.length, value.length);
    bytes.set(value, at);
    at += value.length;
  } else writeMap(value as Record<string, unknown>);
}

function writeMap(map: Record<string, unknown>): void {
  let count = 0;
  for (const key in map) if (map[key] !== undefined) count++;
  writeCount(count, 0x80, 0xde);
  for (const key in map) {
    const item = map[key];
    if (item === undefined) continue;
    writeString(key);
    write(item);
  }
}

/** Past 32 bits it is a float, which JavaScript's decoders read as a number and not as a BigInt. */
function writeNumber(number: number): void {
  if (number >>> 0 !== number) {
    bytes[at] = 0xcb;
    view.setFloat64(at + 1, number);
    at += 9;
  } else if (number < 0x80) bytes[at++] = number;
  else writeSized(0xcc, number, number);
}

function writeString(text: string): void {
  const { length } = text;
  reserve(5 + 3 * length);
  if (length <= SHORT) {
    const target = bytes;
    const first = at + (length < 32 ? 1 : 2);
    let i = 0;
    for (; i < length; i++) {
      const code = text.charCodeAt(i);
      if (code >= 0x80) break;
      target[first + i] = code;
    }
    if (i === length) {
      if (length < 32) target[at] = 0xa0 | length;
      else writeSized(0xd9, length, length);
      at = first + length;
      return;
    }
  }
  // The header is as wide as the longest that the text could be, so that the text is encoded only once.
  const header = at;
  writeSized(0xd9, 0, 3 * length);
  const size = hasBuffer ? (bytes as Buffer).write(text, at) : encoder.encodeInto(text, bytes.subarray(at)).written;
  at = header;
  writeSized(0xd9, size, 3 * length);
  at += size;
}

function writeCount(count: number, fixed: number, wide: number): void {
  if (count < 16) bytes[at++] = fixed | count;
  else writeSized(wide - 1, count, Math.max(count, 0x100));
}

/** `marker` is that of the 8-bit form, which the 16-bit and 32-bit ones follow. `most` chooses among them. */
function writeSized(marker: number, number: number, most: number): void {
  if (most < 0x100) {
    bytes[at++] = marker;
    bytes[at++] = number;
  } else if (most < 0x1_0000) {
    bytes[at] = marker + 1;
    view.setUint16(at + 1, number);
    at += 3;
  } else {
    bytes[at] = marker + 2;
    view.setUint32(at + 1, number);
    at += 5;
  }
}
