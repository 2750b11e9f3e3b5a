import type { Params, Result } from '../../../protocol/calls.js';
import { HoldlineError, messageOf } from '../../../protocol/errors.js';
import { Backoff } from './backoff.js';
import { Connection } from './connection.js';
import type { StateChange } from './events.js';
import { Heartbeat } from './heartbeat.js';
import { randomId, type Settings } from './options.js';
import { Timer } from './timer.js';
import type { TokenProvider } from './tokens.js';

/** The time limit of one attempt: opening the socket, the handshake and the answer to `connect` together. */
const ATTEMPT_TIMEOUT_MS = 10_000;

/** The params of `connect` that the session decides. */
export type SessionParams = Pick<Params<'connect'>, 'device' | 'epoch' | 'foreground' | 'receiptCursor'>;

export interface ReconnectorListener {
  /** Supplies the params of `connect` that depend on the session's state. */
  connectParams(token: string): Promise<SessionParams>;
  onConnected(connection: Connection, result: Result<'connect'>): void;
  onEvent(name: string, params: unknown): void;
  /** Called when a connection or an attempt has ended. If the error is not retryable, no further attempt follows. */
  onDisconnected(error: HoldlineError): void;
  onStateChange(change: StateChange): void;
  onEnvironmentChange(): void;
}

/** Keeps one signed-in connection open, reconnecting with backoff until it is stopped or gets a final error. */
export class Reconnector {
  connection: Connection | undefined;
  #phase: 'waiting' | 'preparing' | 'connecting' | 'connected' | 'stopped' = 'waiting';
  #hasConnected = false;
  #series: string | undefined;
  #attempts = 0;
  #heartbeat: Heartbeat | undefined;
  readonly #backoff = new Backoff();
  /** Times either the delay before the next attempt or the deadline of the current one. */
  readonly #timer = new Timer();
  readonly #unwatch: () => void;

  constructor(
    private readonly settings: Settings,
    private readonly tokens: TokenProvider,
    private readonly listener: ReconnectorListener,
    private readonly startsAsReconnect: boolean,
  ) {
    this.#unwatch = settings.environment.watch(() => this.#onEnvironmentChange());
  }

  async connect(): Promise<void> {
    if (this.#phase !== 'waiting') return;
    this.#phase = 'preparing';
    try {
      const token = await this.tokens.current();
      if (this.#phase !== 'preparing') return;
      const sessionParams = await this.listener.connectParams(token);
      const reconnect = this.#hasConnected || this.startsAsReconnect;
      this.#series ??= randomId(this.settings);
      const attempt = { series: this.#series, number: this.#attempts++ };
      const { platform, language } = this.settings;
      if (this.#phase === 'preparing') this.#open({ ...sessionParams, token, reconnect, platform, language, attempt });
    } catch (cause) {
      this.#onDisconnected(
        cause instanceof HoldlineError ? cause : new HoldlineError('invalid', messageOf(cause), { cause }),
      );
    }
  }

  /** Stops making attempts. An open connection stays open, for the session to close. */
  stop(): void {
    this.#phase = 'stopped';
    this.#timer.clear();
    this.#heartbeat?.stop();
    this.#heartbeat = undefined;
    this.tokens.stop();
    this.#unwatch();
  }

  #open(params: Params<'connect'>): void {
    const connection = new Connection(this.settings, {
      onFrame: () => this.#heartbeat?.onFrame(),
      onEvent: (name, payload) => {
        // Reset after catch-up, not on connecting, so that a client whose catch-up always fails still backs off.
        if (name === 'synced') this.#backoff.reset();
        this.listener.onEvent(name, payload);
      },
      onDisconnected: (error) => this.#onDisconnected(error),
    });
    this.connection = connection;
    this.#phase = 'connecting';
    this.#timer.set(ATTEMPT_TIMEOUT_MS, () =>
      connection.drop(new HoldlineError('timeout', 'the broker did not answer')),
    );
    connection.request('connect', params, (error, response) => {
      // Drop in a microtask, because a `bye` event may follow in the same frame and the app should receive it.
      if (error) void Promise.resolve().then(() => connection.drop(error));
      if (error || this.#phase !== 'connecting') return;
      const result = response as Result<'connect'>;
      this.#phase = 'connected';
      this.#hasConnected = true;
      this.#timer.clear();
      this.tokens.onAccepted(params.token);
      this.#heartbeat = new Heartbeat(connection, result.heartbeatMs);
      this.listener.onConnected(connection, result);
    });
  }

  #onDisconnected(reason: HoldlineError): void {
    const error = this.tokens.onConnectionError(reason);
    this.#heartbeat?.stop();
    this.#heartbeat = undefined;
    this.#timer.clear();
    if (this.#phase !== 'stopped') this.#phase = 'waiting';
    this.listener.onDisconnected(error);
    if (this.#phase === 'waiting' && error.retryable) this.#scheduleAttempt(error);
  }

  #scheduleAttempt(error?: HoldlineError): void {
    if (this.settings.environment.isOnline()) {
      const retryInMs = this.#backoff.next(error?.retryAfterMs);
      this.#timer.set(retryInMs, () => void this.connect());
      this.listener.onStateChange({ state: this.#hasConnected ? 'reconnecting' : 'connecting', error, retryInMs });
    } else {
      this.#timer.clear();
      this.listener.onStateChange({ state: 'offline', error });
    }
  }

  #onEnvironmentChange(): void {
    this.listener.onEnvironmentChange();
    this.#backoff.reset();
    if (this.#phase === 'connected') this.#heartbeat?.probeNow();
    else if (this.#phase === 'waiting') this.#scheduleAttempt();
    else if (this.#phase === 'connecting')
      this.connection?.drop(new HoldlineError('unavailable', 'the network has changed'));
  }
}
