import { HoldlineError } from '../../../protocol/errors.js';
import { TokenBucket } from '../../../protocol/token-bucket.js';
import type { GatewayConfig } from '../settings.js';
import { PostponedSends } from './postponed-sends.js';
import type { Call } from './wire.js';

/** Limits the rate of one connection's sends. */
export class SendRateLimiter {
  readonly #bucket: TokenBucket;
  readonly #postponed = new PostponedSends();

  constructor(private readonly limits: GatewayConfig['limits']) {
    this.#bucket = new TokenBucket(limits.sendsPerSecond, limits.sendBurst);
  }

  admit(call: Call): void {
    try {
      this.#postponed.admit(call);
      const retryAfterMs = this.#bucket.take();
      if (retryAfterMs === 0) return;
      throw new HoldlineError('rate_limited', `more than ${this.limits.sendsPerSecond} sends a second`, {
        retryAfterMs,
      });
    } catch (error) {
      this.#postponed.add(call);
      throw error;
    }
  }
}
