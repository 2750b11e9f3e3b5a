import { fromBase64 } from '../../../protocol/bytes.js';
import { HoldlineError, messageOf } from '../../../protocol/errors.js';
import { Timer } from './timer.js';

/**
 * A token, or a function that fetches one. If the function throws, it is called again later, unless the error is a
 * `HoldlineError` that is not retryable.
 */
export type TokenSource = string | (() => string | Promise<string>);

/** The wait before fetching a token after a revocation, which also covers tokens issued in the rest of its second. */
const REVOCATION_DELAY_MS = 1000;
const FETCH_TIMEOUT_MS = 30_000;

/** Holds the current token, and fetches new ones from the app's token function, one call at a time. */
export class TokenProvider {
  #token: string | undefined;
  #fetching: Promise<string> | undefined;
  /**
   * Whether the broker has accepted the current token. If it refuses a token that never worked, a new one from the same
   * source is unlikely to do better.
   */
  #wasAccepted = false;
  readonly #deadline = new Timer();

  constructor(private readonly source: TokenSource) {
    if (typeof source === 'string') this.#token = source;
  }

  get canRefresh(): boolean {
    return typeof this.source === 'function';
  }

  async current(): Promise<string> {
    return this.#token ?? this.fetch();
  }

  fetch(): Promise<string> {
    this.#fetching ??= this.#fetchFromSource().finally(() => {
      this.#fetching = undefined;
    });
    return this.#fetching;
  }

  onAccepted(token: string): void {
    this.#token = token;
    this.#wasAccepted = true;
  }

  /**
   * Returns the error to act on after a disconnection. If a new token may fix it, the current token is discarded and
   * the returned error is retryable.
   */
  onConnectionError(error: HoldlineError): HoldlineError {
    const { code, message } = error;
    const isRevoked = this.#wasAccepted && (code === 'token_revoked' || code === 'unauthorized');
    if (!this.canRefresh || !(code === 'token_expired' || isRevoked)) return error;
    this.#token = undefined;
    this.#wasAccepted = false;
    return new HoldlineError(code, message, {
      retryable: true,
      retryAfterMs: isRevoked ? REVOCATION_DELAY_MS : undefined,
    });
  }

  /**
   * Calls the token function with a timeout, so that one that never settles cannot keep the client offline for ever.
   */
  #callWithTimeout(source: Exclude<TokenSource, string>): Promise<string> {
    return new Promise<string>((resolve, reject) => {
      this.#deadline.set(FETCH_TIMEOUT_MS, () => reject(new Error(`it did not settle within ${FETCH_TIMEOUT_MS} ms`)));
      Promise.resolve(source()).then(resolve, reject);
    }).finally(() => this.#deadline.clear());
  }

  /** Cancels the fetch's timeout, so that a token function that hangs does not keep the process alive. */
  stop(): void {
    this.#deadline.clear();
  }

  async #fetchFromSource(): Promise<string> {
    try {
      const token = typeof this.source === 'string' ? this.source : await this.#callWithTimeout(this.source);
      if (typeof token !== 'string') throw new Error('it did not return a string');
      this.#token ??= token;
      return token;
    } catch (cause) {
      if (cause instanceof HoldlineError && !cause.retryable) throw cause;
      throw new HoldlineError('unavailable', `the token function failed: ${messageOf(cause)}`, { cause });
    }
  }
}

/** Reads a token's user, and the device that it is bound to, if any. Only the broker can verify the token. */
export function claimsOf(token: string): { user: string; device?: string } {
  try {
    const { sub, device } = JSON.parse(new TextDecoder().decode(fromBase64(token.split('.')[1] ?? '')));
    if (typeof sub === 'string') return { user: sub, device: typeof device === 'string' ? device : undefined };
  } catch {
    // A malformed token is refused below.
  }
  throw new HoldlineError('unauthorized', 'token: it is not a JWT with a sub');
}

/** Reads the user's id from a token. It does not verify the token, which only the broker can do. */
export const userOf = (token: string): string => claimsOf(token).user;
