// Inside the broker and on the binary wire, a message's body is kept as JSON text, so that it comes back exactly as it
// was sent. The JSON routes and the SDKs expose the parsed value.
import { HoldlineError, messageOf } from './errors.js';
import { fitsIn, MAX_BODY_BYTES } from './limits.js';

/**
 * Whether `value` is a message with a body. A map with user-chosen keys holds only strings, so it has no numeric `seq`
 * and cannot be mistaken for a message.
 */
export function hasBodyText(value: object): value is { body: string } {
  return 'seq' in value && typeof value.seq === 'number' && 'body' in value && typeof value.body === 'string';
}

export function checkBodySize(text: string): void {
  if (!fitsIn(text, MAX_BODY_BYTES)) {
    throw new HoldlineError('too_large', `body: its JSON is over the limit of ${MAX_BODY_BYTES} bytes`, {
      info: { field: 'body', limit: MAX_BODY_BYTES },
    });
  }
}

/** Returns the params with their `body`, if there is one, serialised as JSON text. */
export function withBodyText(params: object): object {
  if (!('body' in params) || params.body === undefined) return params;
  let body: string | undefined;
  try {
    body = JSON.stringify(params.body);
  } catch (error) {
    throw new HoldlineError('invalid', `body: it has no JSON form: ${messageOf(error)}`);
  }
  if (body === undefined) throw new HoldlineError('invalid', 'body: it has no JSON form');
  checkBodySize(body);
  return Object.assign({}, params, { body });
}

/** Parses, in place, the body of every message within a result or an event. */
export function parseBodies(value: unknown): void {
  if (typeof value !== 'object' || value === null) return;
  if (hasBodyText(value)) value.body = JSON.parse(value.body);
  else if (Array.isArray(value)) for (const item of value) parseBodies(item);
  else for (const key in value) parseBodies((value as Record<string, unknown>)[key]);
}
