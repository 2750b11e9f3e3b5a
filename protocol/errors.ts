import type { ErrorInfo } from './error-info.js';

interface ErrorKind {
  /** Whether the same request, or a new connection, can succeed later with nothing changed. */
  readonly retryable: boolean;
  readonly status: number;
  readonly meaning: string;
}

const permanent = (status: number, meaning: string): ErrorKind => ({ retryable: false, status, meaning });
const temporary = (status: number, meaning: string): ErrorKind => ({ retryable: true, status, meaning });

/** Every code that an error or a `bye` can carry, with its HTTP status. */
export const errorKinds = {
  invalid: permanent(400, 'The frame or its params are malformed. The message names the field.'),
  unknown_method: permanent(404, 'There is no such method.'),
  unauthorized: permanent(401, 'The token or API key is wrong, or `connect` has not succeeded yet.'),
  token_expired: permanent(401, 'The token has run out. Get a new one.'),
  token_revoked: permanent(401, 'The token was revoked, or its device was signed out.'),
  banned: permanent(403, 'The user is banned, from the broker or from the room.'),
  kicked: permanent(409, 'Another device holds the slot of this platform.'),
  replaced: permanent(409, 'The same device connected again on another socket.'),
  signed_out: permanent(401, 'The device was signed out.'),
  forbidden: permanent(403, 'The caller may not do this.'),
  blocked: permanent(403, 'The other party does not take messages from this user.'),
  muted: permanent(403, 'The user may not write here for now.'),
  content_refused: permanent(422, 'The word list or the before-send hook has refused the content.'),
  not_member: permanent(403, 'The user is not in the group, channel or room.'),
  not_found: permanent(404, 'The thing named does not exist, or the caller cannot see it.'),
  already_exists: permanent(
    409,
    'The group, channel or API key exists, or the conversation of an import is not empty.',
  ),
  limit_reached: permanent(409, 'There is no room for another. The message names the limit.'),
  key_conflict: permanent(409, 'The key was already used for other content.'),
  epoch_changed: permanent(409, 'The request names a seq from before a restore.'),
  too_large: permanent(413, 'The body, frame or request is over its limit.'),
  out_of_order: temporary(409, 'The send named in `afterKey` is not stored. Resend that one first.'),
  rate_limited: temporary(429, 'Too many sends, requests or sockets. Wait for `retryAfterMs`.'),
  busy: temporary(503, 'Too many requests are waiting.'),
  unavailable: temporary(503, 'The broker or its store cannot be reached just now.'),
  storage_full: temporary(507, "The broker's disk is nearly full. Reads and deletes still work."),
  data_damaged: permanent(500, 'A stored record that the call needs is damaged. Only the operator can mend it.'),
  internal: temporary(500, 'The broker failed. Its log has the cause.'),
  timeout: temporary(408, 'The peer was silent for too long.'),
  slow_consumer: temporary(503, 'The device fell too far behind on live traffic. It loses nothing.'),
  shutdown: temporary(503, 'The broker is stopping.'),
  closed: permanent(499, 'SDK only: the client was closed before the answer came.'),
  cancelled: permanent(499, 'SDK only: the send was taken out of the outbox, or the call was aborted.'),
  expired: permanent(499, 'SDK only: the send waited for longer than its key is remembered.'),
  key_mismatch: permanent(499, 'SDK only: the broker does not hold the pinned key.'),
} as const satisfies Record<string, ErrorKind>;

export type ErrorCode = keyof typeof errorKinds;

/** An error in the form that it has on the wire. */
export interface Failure {
  code: ErrorCode;
  message: string;
  retryable: boolean;
  retryAfterMs?: number;
  info?: ErrorInfo;
}

interface ErrorDetails {
  retryable?: boolean;
  retryAfterMs?: number;
  info?: ErrorInfo;
  cause?: unknown;
}

/**
 * The error of a failed call or a closed connection. `code` names the cause, and `retryable` says whether to try again.
 */
export class HoldlineError extends Error {
  override readonly name = 'HoldlineError';
  readonly code: ErrorCode;
  readonly retryable: boolean;
  /** How long the broker suggests waiting before a retry. */
  readonly retryAfterMs?: number;
  /** What an app needs to put the error in its own words. The `message` is for developers, and may change. */
  readonly info?: ErrorInfo;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.retryable = details.retryable ?? errorKinds[code].retryable;
    if (details.retryAfterMs !== undefined) this.retryAfterMs = details.retryAfterMs;
    if (details.info) this.info = details.info;
  }

  /**
   * Builds an error from its wire form. It keeps the broker's `retryable`, so that a client handles codes that are
   * newer than itself.
   */
  static from(failure: Failure): HoldlineError {
    return new HoldlineError(failure.code, failure.message, failure);
  }

  toJSON(): Failure {
    const { code, message, retryable, retryAfterMs, info } = this;
    return { code, message, retryable, ...(retryAfterMs !== undefined && { retryAfterMs }), ...(info && { info }) };
  }
}

/** The `invalid` error for one param, which it names both in its message and in its `info`. */
export function invalidField(field: string, problem: string, info?: ErrorInfo): HoldlineError {
  return new HoldlineError('invalid', `${field}: ${problem}`, { info: { ...info, field } });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
