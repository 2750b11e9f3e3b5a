import type { ErrorInfo, ErrorReason } from '../../../protocol/error-info.js';
import type { ErrorCode, Failure } from '../../../protocol/errors.js';

/** Sentences that say what has happened and what to do. */
type Text = string | ((info: ErrorInfo) => string);

/** A page's words for errors. Every code must have some. A reason without any falls back on its code. */
export interface Wording {
  codes: Record<ErrorCode, Text>;
  reasons: Partial<Record<ErrorReason, Text>>;
}

const isFailure = (error: unknown): error is Failure => typeof Object(error).retryable === 'boolean';

/**
 * Puts an error in a page's words. A plain `Error` is one that the page has thrown itself, so its message is shown. The
 * messages of the broker, the SDKs and the browser are for developers, and are never shown.
 */
export function wordError({ codes, reasons }: Wording, error: unknown): string {
  if (error instanceof Error && error.name === 'Error') return error.message;
  if (!isFailure(error)) {
    console.warn(error);
    return 'Something went wrong in this browser. Reload the page and try again.';
  }
  const { code, retryable, info = {} } = error;
  // A page that the browser has kept may be older than the broker, and not know the code.
  const text = (info.reason && reasons[info.reason]) ?? codes[code] ?? codes[retryable ? 'busy' : 'unknown_method'];
  return typeof text === 'string' ? text : text(info);
}
