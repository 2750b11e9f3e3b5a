import { Packer } from '../../../../protocol/pack.js';

/** The ids of the element types in PostgreSQL's catalogue. */
const TYPE_IDS = { bytea: 17, bigint: 20, integer: 23, text: 25 };
const NULL_LENGTH = -1;

const scratch = new Packer();

/**
 * Encodes a query's param as an array in PostgreSQL's binary format, which `pg` sends as it is. `pg` would itself escape
 * each element into one text, which PostgreSQL must then parse. `undefined` and `null` become NULL.
 */
export function arrayParam(
  type: keyof typeof TYPE_IDS,
  elements: readonly (string | number | Uint8Array | null | undefined)[],
): Buffer {
  const out = scratch;
  out.start = out.end;
  // The header has the number of dimensions, whether there may be nulls, the type, the length and the first index.
  for (const field of [1, 1, TYPE_IDS[type], elements.length, 1]) writeInt32(out, field);
  for (const element of elements) {
    if (element === undefined || element === null) writeInt32(out, NULL_LENGTH);
    else if (typeof element === 'string') writeText(out, element);
    else if (typeof element !== 'number') {
      writeInt32(out, element.length);
      out.raw(element);
    } else if (type === 'bigint') {
      writeInt32(out, 8);
      writeInt32(out, Math.floor(element / 2 ** 32));
      writeInt32(out, element);
    } else {
      writeInt32(out, 4);
      writeInt32(out, element);
    }
  }
  return Buffer.from(out.bytes.buffer, out.start, out.end - out.start);
}

/** Writes the low 32 bits of a number. */
function writeInt32(out: Packer, number: number): void {
  out.reserve(4);
  out.view.setInt32(out.end, number);
  out.end += 4;
}

function writeText(out: Packer, text: string): void {
  out.reserve(4 + 3 * text.length);
  out.end += 4;
  const start = out.end;
  out.utf8(text);
  out.view.setInt32(start - 4, out.end - start);
}
