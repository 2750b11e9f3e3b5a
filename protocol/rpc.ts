import type { Failure } from './errors.js';

// The first item of a MessagePack-RPC value.
export const REQUEST = 0;
export const RESPONSE = 1;
export const NOTIFICATION = 2;

export type FromBroker =
  | [kind: typeof RESPONSE, id: number, error: Failure | null, result: unknown]
  | [kind: typeof NOTIFICATION, name: string, params: unknown];

const SEQ_FIELDS = ['seq', 'after', 'before'];

/** Whether a call loses its meaning when the epoch changes. */
export function namesSeq(params: unknown): boolean {
  return typeof params === 'object' && params !== null && SEQ_FIELDS.some((field) => field in params);
}
