import { crc32 } from 'node:zlib';
import { type Options, Packr, RESET_BUFFER_MODE } from 'msgpackr';
import type { Packer } from '../../../protocol/pack.js';

export const CHECKSUM_BYTES = 4;
/** The CRC-32 of any bytes that end with their own CRC-32. */
const CRC_RESIDUE = 0x2144df1c;

/** The names of an object's fields, in the order in which their values are stored. */
export type Structure = readonly string[];

const OPTIONS: Options & { skipValues: unknown[] } = {
  mapsAsObjects: true,
  // Users choose the keys of some maps, and may choose `toJSON`.
  useToJSON: false,
  // Decoded bytes must not be a view of a buffer that the store will reuse.
  copyBuffers: true,
  skipValues: [undefined],
};

/** Whether bytes end with the checksum of the rest. */
export const isIntact = (bytes: Uint8Array): boolean => bytes.length > CHECKSUM_BYTES && crc32(bytes) === CRC_RESIDUE;

/** Appends bytes and their checksum. */
export function writeChecked(out: Packer, bytes: Uint8Array): void {
  out.reserve(bytes.length + CHECKSUM_BYTES);
  out.raw(bytes);
  out.view.setUint32(out.end, crc32(bytes), true);
  out.end += CHECKSUM_BYTES;
}

/**
 * Encodes the values of a table as MessagePack, followed by a CRC-32. The checksum is made once, when the value is
 * written, and goes with it through the journal, the state file, PostgreSQL and backups.
 *
 * An object that fits one of the table's structures is stored without the names of its fields. It is decoded with all
 * the fields of that structure, of which some may be `undefined`. Any other object is stored as a map.
 */
export class Codec {
  readonly #packr: Packr;
  /** The object that is being encoded by a structure. Objects inside it are maps. */
  #record: object | undefined;

  constructor(private readonly structures: readonly Structure[]) {
    this.#packr = new Packr(
      structures.length === 0
        ? { ...OPTIONS, useRecords: false, encodeUndefinedAsNil: true }
        : {
            ...OPTIONS,
            useRecords: (object) => object === this.#record,
            structures: structures.map((fields) => [...fields]),
            maxSharedStructures: structures.length,
            maxOwnStructures: 0,
          },
    );
  }

  encode(value: unknown, out: Packer): void {
    this.#record = this.structures.length > 0 ? this.#asRecord(value as Record<string, unknown>) : undefined;
    writeChecked(out, this.#packr.pack(this.#record ?? value, RESET_BUFFER_MODE));
  }

  /** Decodes bytes that are intact. */
  decode(bytes: Uint8Array): unknown {
    return this.#packr.unpack(bytes, bytes.length - CHECKSUM_BYTES);
  }

  /** Returns an object with exactly the fields of the first structure that fits `value`, if one does. */
  #asRecord(value: Record<string, unknown>): object | undefined {
    for (const fields of this.structures) if (hasExactly(value, fields)) return value;
    const defined = Object.keys(value).filter((field) => value[field] !== undefined);
    const fitting = this.structures.find((fields) => defined.every((field) => fields.includes(field)));
    if (!fitting) return undefined;
    const record: Record<string, unknown> = {};
    for (const field of fitting) record[field] = value[field];
    return record;
  }
}

function hasExactly(value: object, fields: Structure): boolean {
  let count = 0;
  for (const field in value) if (field !== fields[count++]) return false;
  return count === fields.length;
}
