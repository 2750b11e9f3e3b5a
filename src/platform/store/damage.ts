import { HoldlineError } from '../../../protocol/errors.js';

/** The place of a row in the store. */
export interface RowAddress {
  readonly table: { readonly name: string };
  readonly owner: string;
  readonly key: string;
}

/** A read has met a row whose bytes do not match their checksum. Every other row is still served. */
export class DamagedRowError extends HoldlineError {
  constructor(readonly row: RowAddress) {
    super(
      'data_damaged',
      `a stored row of the table ${row.table.name} is damaged; the operator can list the damage with holdline check, and then restore a backup`,
    );
  }
}
