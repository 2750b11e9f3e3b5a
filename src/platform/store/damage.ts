import type { Logger } from 'pino';
import type { ErrorInfo } from '../../../protocol/error-info.js';
import { HoldlineError } from '../../../protocol/errors.js';

/** The place of a row in the store. */
export interface RowAddress {
  readonly table: { readonly name: string };
  readonly owner: string;
  readonly key: string;
}

/** What an operator can do about damage. Every refusal ends with it. */
export const WAY_OUT = 'restore a backup, or stop the broker and run holdline repair, which drops what is damaged';

/** A read has met a row whose bytes do not match their checksum. Every other row is still served. */
export class DamagedRowError extends HoldlineError {
  constructor(
    readonly row: RowAddress,
    what = `a stored row of the table ${row.table.name}`,
    info?: ErrorInfo,
  ) {
    super(
      'data_damaged',
      `${what} is damaged; the operator can list the damage with holdline check, and then ${WAY_OUT}`,
      { info },
    );
  }
}

/** Gives `fallback` in place of a read that meets damage. Never use it for a rule, which must fail closed. */
export function unlessDamaged<Value, Fallback = undefined>(
  read: Promise<Value>,
  fallback?: Fallback,
): Promise<Value | Fallback> {
  return read.catch((error) => {
    if (error instanceof DamagedRowError) return fallback as Fallback;
    throw error;
  });
}

/** Bounds the memory, and the log, that a badly damaged store can take. */
const MAX_REMEMBERED = 10_000;

/** The damaged rows that a store's reads have met. Each is logged once. */
export class DamageRecord {
  readonly #seen = new Set<string>();

  constructor(private readonly logger?: Logger) {}

  get rows(): number {
    return this.#seen.size;
  }

  add({ table: { name: table }, owner, key }: RowAddress): void {
    const text = JSON.stringify([table, owner, key]);
    if (this.#seen.has(text) || this.#seen.size === MAX_REMEMBERED) return;
    this.#seen.add(text);
    // The key is left out, because it can be a secret such as a push token.
    this.logger?.error({ table }, `a stored row is damaged; list the damage with holdline check, and then ${WAY_OUT}`);
  }
}
