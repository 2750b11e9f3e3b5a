import { TokenBucket } from '../../../protocol/token-bucket.js';
import type { MethodTable } from '../../core/method-table.js';
import { type RateName, tooManyRequestsError } from '../allowances/allowance.js';
import type { GatewayConfig } from '../settings.js';
import { SendRateLimiter } from './send-rate-limiter.js';
import type { Call } from './wire.js';

/** The cap on unused free acknowledgements, so that a long stay in a busy room cannot save up enough for a flood. */
const MAX_FREE_ACKS = 100_000;

/**
 * Refuses the calls that exceed the rates on one connection alone. The calls that it admits then wait for the same
 * rates in their user's `Allowance`, so a device that paces itself is never refused because of another device.
 */
export class RequestRateLimiter {
  readonly #requests: TokenBucket | undefined;
  #sends: SendRateLimiter | undefined;
  #freeAcks = 0;

  constructor(
    private readonly limits: GatewayConfig['limits'],
    private readonly methods: MethodTable,
  ) {
    const { requestsPerSecond, requestBurst } = limits;
    this.#requests = requestsPerSecond > 0 ? new TokenBucket(requestsPerSecond, requestBurst) : undefined;
  }

  /**
   * Records an event sent to the device. Each event earns one free acknowledgement, so that a backlog of any size can
   * be acknowledged.
   */
  recordEvent(): void {
    if (this.#freeAcks < MAX_FREE_ACKS) this.#freeAcks++;
  }

  /** Throws if a call exceeds its rate. Otherwise it returns the name of that rate, unless the call is free. */
  admit(call: Call): RateName | undefined {
    if (call.method === 'messages.ack' && this.#freeAcks > 0) {
      this.#freeAcks--;
      return undefined;
    }
    const rateName = this.rateNameOf(call);
    if (rateName === 'sends') {
      this.#sends ??= new SendRateLimiter(this.limits);
      this.#sends.admit(call);
    } else {
      const retryAfterMs = this.#requests?.take();
      if (retryAfterMs) throw tooManyRequestsError(this.limits, retryAfterMs);
    }
    return rateName;
  }

  rateNameOf({ method }: Call): RateName {
    return this.methods.find(method)?.isCountedAsSend ? 'sends' : 'requests';
  }
}
