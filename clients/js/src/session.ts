import type { Result } from '../../../protocol/calls.js';
import { HoldlineError } from '../../../protocol/errors.js';
import { CallQueue } from './call-queue.js';
import type { Connection } from './connection.js';
import { Cursors } from './cursors.js';
import type { DeviceState } from './device-state.js';
import type { Emitter } from './emitter.js';
import type { ClientEvents, State, StateChange } from './events.js';
import { ForegroundReporter } from './foreground-reporter.js';
import { Inbox } from './inbox.js';
import type { Settings } from './options.js';
import { Outbox } from './outbox.js';
import { Reconnector, type ReconnectorListener, type SessionParams } from './reconnector.js';
import { Rooms } from './rooms.js';
import { Signals } from './signals.js';
import { Timer, waitAtMost } from './timer.js';
import { TokenRenewer } from './token-renewer.js';
import { claimsOf, TokenProvider, type TokenSource } from './tokens.js';

/** How long closing waits for pending sends and running listeners, and then again for the socket to close. */
const CLOSE_GRACE_MS = 1000;

export interface ConnectOptions {
  /** A token to use in place of the client's `token` option, until the next `close()`. */
  token?: TokenSource;
  /**
   * Set this when no person asked for the connection, as when the app starts in the background. By default the broker
   * then refuses it rather than kick another of the user's devices.
   */
  reconnect?: boolean;
}

/**
 * All the state that lasts from one `connect()` to the next `close()`. A session belongs to one user, so nothing leaks
 * to the next user of the same client.
 */
export class Session implements ReconnectorListener {
  state: State = 'idle';
  user: string | undefined;
  hello: Result<'connect'> | undefined;
  renewer: TokenRenewer | undefined;
  readonly calls = new CallQueue();
  readonly outbox: Outbox;
  readonly rooms: Rooms;
  readonly signals: Signals;
  readonly #foreground: ForegroundReporter;
  readonly #cursors = new Cursors();
  readonly #inbox: Inbox;
  readonly #connectTimeout = new Timer();
  #reconnector: Reconnector | undefined;
  #loading: Promise<void> | undefined;
  #connecting: Promise<Result<'connect'>> | undefined;
  #connectResolvers: { resolve(result: Result<'connect'>): void; reject(error: HoldlineError): void } | undefined;
  #closing: Promise<void> | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly emitter: Emitter<ClientEvents>,
    private readonly deviceState: DeviceState,
    isForeground: () => boolean | undefined,
    /** Resolves when the previous session has released its socket and finished writing to the storage. */
    private readonly previousClosed: Promise<void> | undefined,
  ) {
    this.outbox = new Outbox(emitter);
    this.#foreground = new ForegroundReporter(this.calls, settings.environment, isForeground);
    this.signals = new Signals(this.calls, emitter);
    this.rooms = new Rooms(this.calls, this.outbox, this.signals, emitter);
    this.#inbox = new Inbox(emitter, this.#cursors, this.rooms, this.signals);
  }

  connect({ token = this.settings.token, reconnect = false }: ConnectOptions): Promise<Result<'connect'>> {
    if (this.#connecting) return this.#connecting;
    this.#connecting = new Promise((resolve, reject) => {
      this.#connectResolvers = { resolve, reject };
    });
    // A React effect may close the client without awaiting `connect()`, which must not be an unhandled rejection.
    this.#connecting.catch(() => {});
    const { connectTimeoutMs } = this.settings;
    if (connectTimeoutMs !== undefined) {
      const error = new HoldlineError('timeout', `no connection within ${connectTimeoutMs} ms`);
      this.#connectTimeout.set(connectTimeoutMs, () => void this.close(error));
    }
    const tokens = new TokenProvider(token);
    this.renewer = new TokenRenewer(tokens, this.calls);
    this.#reconnector = new Reconnector(this.settings, tokens, this, reconnect);
    if (this.settings.user !== undefined) this.#load(this.settings.user).catch((error) => this.emitter.report(error));
    void this.#reconnector.connect();
    this.onStateChange({ state: 'connecting' });
    return this.#connecting;
  }

  /** Loads the user's stored cursors and outbox, on the first call only. */
  #load(user: string): Promise<void> {
    this.user ??= user;
    this.#loading ??= (async () => {
      await this.previousClosed;
      const device = await this.deviceState.deviceId();
      const store = this.deviceState.outbox(user);
      await Promise.all([this.#cursors.load(this.deviceState.cursors(user, device)), store && this.outbox.load(store)]);
    })();
    return this.#loading;
  }

  async connectParams(token: string): Promise<SessionParams> {
    const { user, device: boundDevice } = claimsOf(token);
    if (user !== (this.user ?? user)) {
      throw new HoldlineError('forbidden', `token: it is for ${user}, not ${this.user}; close and connect to switch`);
    }
    await this.#load(user);
    const device = this.deviceState.chooseDevice(boundDevice);
    return { device, ...this.#cursors.connectParams(), foreground: this.#foreground.markReported() };
  }

  onEnvironmentChange(): void {
    // Acknowledge first, so that the messages handled so far count under the foreground state in which they arrived.
    this.#cursors.flush();
    this.#foreground.update();
  }

  onConnected(connection: Connection, result: Result<'connect'>): void {
    this.hello = result;
    const isNewEpoch = this.#cursors.setEpoch(result.epoch);
    if (isNewEpoch) {
      this.calls.failSeqCalls();
      this.outbox.failSeqSends();
    }
    this.#connectTimeout.clear();
    this.#inbox.onConnected(isNewEpoch);
    this.#cursors.connection = connection;
    this.calls.attach(connection, result.epoch, () => {
      this.#foreground.update();
      this.rooms.rejoin();
      this.signals.onConnected(isNewEpoch);
    });
    this.outbox.attach(connection, result);
    this.renewer?.schedule(result);
    this.#connectResolvers?.resolve(result);
    if (isNewEpoch) void this.emitter.emit('reset', { epoch: result.epoch });
    this.onStateChange({ state: 'connected' });
  }

  onEvent(name: string, params: unknown): void {
    if (this.state !== 'closed') this.#inbox.onEvent(name, params);
  }

  onDisconnected(error: HoldlineError): void {
    this.#cursors.connection = undefined;
    this.renewer?.stop();
    this.calls.detach(error);
    this.outbox.detach(error);
    this.signals.clearTyping();
    if (!error.retryable) void this.close(error);
  }

  onStateChange(change: StateChange): void {
    if (this.state === 'closed') return;
    this.state = change.state;
    void this.emitter.emit('state', change);
  }

  /** Emits the messages that waited for a listener, and reconnects if some of them have to be fetched again. */
  onMessageListenerAdded(): void {
    if (this.#inbox.releaseHeld())
      this.#reconnector?.connection?.drop(new HoldlineError('unavailable', 'fetching the backlog again'));
  }

  /** Ends the session. `error` is the final error that caused this, and is absent when the app called `close()`. */
  close(error?: HoldlineError): Promise<void> {
    if (this.#closing) return this.#closing;
    const reason = error ?? new HoldlineError('closed', 'the client was closed');
    this.#reconnector?.stop();
    this.renewer?.stop();
    this.#connectTimeout.clear();
    this.signals.clearTyping();
    const wasHolding = this.#inbox.discardHeld();
    this.#connectResolvers?.reject(reason);
    this.#closing = this.#shutDown(reason, wasHolding ? undefined : this.#cursors.whenHandled());
    this.onStateChange({ state: 'closed', error });
    return this.#closing;
  }

  async #shutDown(reason: HoldlineError, listenersDone: Promise<unknown> | undefined): Promise<void> {
    await Promise.allSettled([this.previousClosed, this.#loading]);
    await waitAtMost(CLOSE_GRACE_MS, Promise.all([this.outbox.drained(), listenersDone]));
    const connection = this.#reconnector?.connection;
    const saving = [this.#cursors.close(), this.outbox.close(reason)];
    connection?.close();
    this.calls.close(reason);
    await Promise.all([...saving, connection && waitAtMost(CLOSE_GRACE_MS, connection.closed)]);
    connection?.drop(reason);
  }
}
