import { HoldlineError } from '../../../protocol/errors.js';
import { TokenBucket } from '../../../protocol/token-bucket.js';
import type { KeyIdentity } from '../../core/accounts/api-keys/keyring.js';

const SECONDS_PER_HOUR = 3600;

/** Whether a call was refused. After an error that is worth a retry, it may have taken effect all the same. */
const isRefusal = (error: unknown): boolean => error instanceof HoldlineError && !error.retryable;

/** Limits the records of each API key's refused calls, or even a key that may only read could fill the disk. */
export class RefusalLimiter {
  readonly #byKey = new Map<string, { bucket: TokenBucket; unrecorded: number }>();

  constructor(private readonly perHour: number) {}

  /**
   * Returns `undefined` if a call that has ended with `error` must not be recorded. Otherwise it returns how many of
   * its key's calls have been left out since that key's last record.
   */
  admit({ source, name }: KeyIdentity, error: unknown): number | undefined {
    if (this.perHour === 0) return 0;
    const key = `${source}:${name}`;
    const state = this.#byKey.get(key) ?? {
      bucket: new TokenBucket(this.perHour / SECONDS_PER_HOUR, this.perHour),
      unrecorded: 0,
    };
    this.#byKey.set(key, state);
    const { bucket, unrecorded } = state;
    const isLeftOut = isRefusal(error) && bucket.take() > 0;
    state.unrecorded = isLeftOut ? unrecorded + 1 : 0;
    return isLeftOut ? undefined : unrecorded;
  }
}
