import { crc32 } from 'node:zlib';
import { type Options, Packr, RESET_BUFFER_MODE } from 'msgpackr';
import type { Packer } from '../../../protocol/pack.js';
import { packUuid, unpackUuid } from './uuid.js';

export const CHECKSUM_BYTES = 4;
/** The CRC-32 of any bytes that end with their own CRC-32. */
const CRC_RESIDUE = 0x2144df1c;

/** msgpackr marks a record with this byte plus the number of its structure. */
const FIRST_RECORD_MARKER = 0x40;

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

  /** Where each structure has `uuidField`, or -1. */
  readonly #uuidIndexes: number[];

  constructor(
    private readonly structures: readonly Structure[],
    private readonly uuidField = '',
  ) {
    this.#uuidIndexes = structures.map((fields) => fields.indexOf(uuidField));
    this.#packr = new Packr(
      structures.length === 0
        ? { ...OPTIONS, useRecords: false, encodeUndefinedAsNil: true }
        : {
            ...OPTIONS,
            // `encode` makes the records, and any object inside one is a map.
            useRecords: () => false,
            structures: structures.map((fields) => [...fields]),
            maxSharedStructures: structures.length,
            maxOwnStructures: 0,
          },
    );
  }

  encode(value: unknown, out: Packer): void {
    const record = value as Record<string, unknown>;
    const exact = this.structures.findIndex((fields) => hasExactly(record, fields));
    const id = exact >= 0 ? exact : this.structures.findIndex((fields) => fitsIn(record, fields));
    const fields = id >= 0 && this.structures[id];
    if (!fields) writeChecked(out, this.#packr.pack(value, RESET_BUFFER_MODE));
    else this.#encodeRecord(id, exact >= 0 ? Object.values(record) : fields.map((field) => record[field]), out);
  }

  /** Decodes bytes that are intact. */
  decode(bytes: Uint8Array): unknown {
    const { uuidField } = this;
    const value = this.#packr.unpack(bytes, bytes.length - CHECKSUM_BYTES);
    if (uuidField && value[uuidField] instanceof Uint8Array) value[uuidField] = unpackUuid(value[uuidField]);
    return value;
  }

  /** Decodes the fields of a record that come before `field`. Returns `undefined` unless `prefix` holds them all. */
  decodeBefore(field: string, prefix: Uint8Array): object | undefined {
    const fields = this.structures[(prefix[0] as number) - FIRST_RECORD_MARKER] ?? [];
    const count = fields.indexOf(field);
    if (count < 1) return undefined;
    const values: unknown[] = [];
    try {
      this.#packr.unpackMultiple(prefix.subarray(1), (value) => values.push(value) < count);
    } catch {
      // The prefix ends inside a value.
      return undefined;
    }
    return values.length < count ? undefined : Object.fromEntries(values.map((value, i) => [fields[i], value]));
  }

  /**
   * A record is an array of its values, with the structure's marker in place of the array's header. Packing it as one
   * spares msgpackr the search for the structure, which takes a third of its time.
   */
  #encodeRecord(id: number, values: unknown[], out: Packer): void {
    const uuidIndex = this.#uuidIndexes[id] as number;
    if (uuidIndex >= 0) values[uuidIndex] = packUuid(values[uuidIndex]);
    const array = this.#packr.pack(values, RESET_BUFFER_MODE);
    const bytes = values.length < 16 ? array : array.subarray(2);
    bytes[0] = FIRST_RECORD_MARKER + id;
    writeChecked(out, bytes);
  }
}

function hasExactly(value: object, fields: Structure): boolean {
  let count = 0;
  for (const field in value) if (field !== fields[count++]) return false;
  return count === fields.length;
}

const fitsIn = (value: Record<string, unknown>, fields: Structure): boolean =>
  Object.keys(value).every((field) => value[field] === undefined || fields.includes(field));
