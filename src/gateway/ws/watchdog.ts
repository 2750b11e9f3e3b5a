import { HoldlineError } from '../../../protocol/errors.js';
import { tokenExpiredError } from '../../core/accounts/tokens.js';
import type { GatewayConfig } from '../settings.js';
import { type TimerEntry, TimerWheel } from './timer-wheel.js';

/**
 * How long a ping may go unanswered, as a fraction of `heartbeatMs`. Even with two late ticks of the timer wheel, the
 * wait stays under one heartbeat.
 */
const PONG_TIMEOUT_FRACTION = 0.7;

export function createTimerWheel({ heartbeatMs, authTimeoutMs }: GatewayConfig): TimerWheel {
  return new TimerWheel(Math.min(200, heartbeatMs / 16, authTimeoutMs / 16));
}

interface WatchedConnection {
  /** When the token expires, in Unix milliseconds. Undefined until the device has signed in. */
  readonly expiresAt: number | undefined;
  ping(): void;
  end(reason: HoldlineError): void;
}

/** Ends a connection that does not sign in on time, stops answering pings, or outlives its token. */
export class Watchdog implements TimerEntry {
  tick = 0;
  #lastActivityAt = performance.now();
  #pingedAt = 0;

  constructor(
    private readonly connection: WatchedConnection,
    private readonly wheel: TimerWheel,
    private readonly config: GatewayConfig,
  ) {
    wheel.schedule(this, config.authTimeoutMs);
  }

  get isAwaitingPong(): boolean {
    return this.#pingedAt > this.#lastActivityAt;
  }

  recordActivity(): void {
    this.#lastActivityAt = performance.now();
  }

  onTimeout(): void {
    const { connection, config } = this;
    if (connection.expiresAt === undefined) {
      connection.end(new HoldlineError('timeout', `connect must succeed within ${config.authTimeoutMs} ms`));
    } else if (connection.expiresAt <= Date.now()) connection.end(tokenExpiredError());
    else this.#checkHeartbeat(connection.expiresAt - Date.now());
  }

  stop(): void {
    this.wheel.cancel(this);
  }

  /**
   * Pings an idle connection, and schedules the next check. Only an unanswered ping ends the connection, so that a
   * stall in the broker is not mistaken for a silent device.
   */
  #checkHeartbeat(tokenRemainingMs: number): void {
    const { connection, config } = this;
    const now = performance.now();
    if (this.#pingedAt <= this.#lastActivityAt && now - this.#lastActivityAt >= config.heartbeatMs) {
      this.#pingedAt = now;
      connection.ping();
    }
    const next = this.isAwaitingPong
      ? this.#pingedAt + config.heartbeatMs * PONG_TIMEOUT_FRACTION
      : this.#lastActivityAt + config.heartbeatMs;
    if (next <= now) connection.end(new HoldlineError('timeout', 'the device did not answer a ping'));
    else this.wheel.schedule(this, Math.min(next - now, tokenRemainingMs));
  }
}
