import { HoldlineError } from '../../../protocol/errors.js';
import { MAX_FRAME_BYTES } from '../../../protocol/limits.js';
import { methods } from '../../../protocol/methods.js';
import { refersToSeq } from '../../../protocol/rpc.js';
import type { DeviceSession } from '../../core/accounts/device-session.js';
import { login } from '../../core/accounts/login.js';
import type { Caller } from '../../core/caller.js';
import type { Peer } from '../../core/delivery/peer.js';
import { parseWith } from '../../core/params.js';
import { publicError } from '../../core/public-error.js';
import { OutgoingEvent } from '../../platform/pubsub/outgoing-event.js';
import type { Allowance, AllowanceHolder, RateName } from '../allowances/allowance.js';
import type { Allowances } from '../allowances/allowances.js';
import type { GatewayContext } from '../context.js';
import { checkClusterHealthy, dispatch, methodFor } from '../dispatch.js';
import { CLOSE_FINAL, CLOSE_TRY_AGAIN, type Socket, type SocketListener } from '../transports/transport.js';
import { PostponedSends } from './postponed-sends.js';
import { RequestQueue } from './request-queue.js';
import { RequestRateLimiter } from './request-rate-limiter.js';
import type { TimerWheel } from './timer-wheel.js';
import { WaitingFrames } from './waiting-frames.js';
import { Watchdog } from './watchdog.js';
import type { Call, Wire } from './wire.js';
import { type Flusher, WriteBuffer } from './write-buffer.js';

/** How many non-retryable errors a socket may get before it signs in. The last of them closes it. */
const MAX_ERRORS_BEFORE_LOGIN = 100;

/** A frame of up to this size is decoded at once, since the rates bound the time that such frames can take. */
const SMALL_FRAME_BYTES = 4096;

/** A sentinel result, for a call whose answer has already been sent. */
const ANSWERED = {};

/** What the connections of one broker share. */
export interface ConnectionDeps {
  readonly context: GatewayContext;
  readonly wheel: TimerWheel;
  readonly flusher: Flusher;
  readonly allowances: Allowances;
  signedIn(connection: Connection): void;
  release(connection: Connection): void;
}

/** One device's socket. It reads calls, runs them in order, and writes answers and events. */
export class Connection implements SocketListener, Peer, AllowanceHolder {
  isInBackground = false;
  readonly #writeBuffer: WriteBuffer;
  readonly #requests: RequestQueue;
  readonly #watchdog: Watchdog;
  readonly #rateLimiter: RequestRateLimiter | undefined;
  /** The user whose allowance this connection uses. It is set as soon as the login has been accepted. */
  #user: string | undefined;
  #allowance: Allowance | undefined;
  #waitingFrames: WaitingFrames | undefined;
  #caller: (Caller & { session: DeviceSession }) | undefined;
  /** The calls that were sent before the device could learn that its seqs are from another epoch. */
  #staleEpochCalls: WeakSet<Call> | undefined;
  /** The sends that failed after the rate limiter had admitted them. It keeps those that it has refused itself. */
  #postponed: PostponedSends | undefined;
  #errorsBeforeLogin = 0;
  #running = 0;
  /**
   * The error with which the connection will end. It is set while the connection finishes the calls that it has
   * accepted.
   */
  #drainReason: HoldlineError | undefined;
  #closed = false;

  constructor(
    private readonly deps: ConnectionDeps,
    private readonly socket: Socket,
    private readonly wire: Wire,
    readonly address: string,
  ) {
    this.#writeBuffer = new WriteBuffer(socket, wire, deps.flusher, this);
    this.#requests = new RequestQueue(this, this.#writeBuffer);
    this.#watchdog = new Watchdog(this, deps.wheel, deps.context.config);
    const { config } = deps.context;
    this.#rateLimiter =
      config.limits.sendsPerSecond > 0 ? new RequestRateLimiter(config.limits, deps.context.methods) : undefined;
  }

  get expiresAt(): number | undefined {
    return this.#caller?.session.expiresAt;
  }

  get allowance(): Allowance {
    if (!this.#allowance) {
      this.#allowance = this.deps.allowances.of(this.#user);
      if (!this.#closed) this.#allowance.holders.add(this);
    }
    return this.#allowance;
  }

  dropAllowance(): void {
    this.#allowance = undefined;
  }

  onMessage(data: Uint8Array, binary: boolean): void {
    if (this.#closed) return;
    this.#watchdog.recordActivity();
    if (data.length <= SMALL_FRAME_BYTES && !this.#waitingFrames) this.read(data, binary);
    else this.#readInTurn(data, binary);
  }

  onFramesRead(): void {
    this.#waitingFrames = undefined;
  }

  read(data: Uint8Array, binary: boolean): void {
    try {
      const calls = this.wire.read(data, binary);
      if (calls.length === 0) this.#recordWaste();
      for (const call of calls) {
        if (this.#closed) return;
        if ('error' in call) this.#reject(call.id, call.error);
        else this.#accept(call);
      }
    } catch (error) {
      this.end(error);
    }
  }

  run(call: Call, queue?: RequestQueue): void {
    if (this.#closed) return;
    this.#running++;
    this.#dispatch(call).then(
      (result) => {
        if (result !== ANSWERED) this.#sendResult(call, result);
        this.#onCallEnded(call, queue);
      },
      (error) => {
        this.#recordFailure(call, error);
        this.#sendError(call.id, error);
        this.#onCallEnded(call, queue);
      },
    );
  }

  /** Stops accepting calls, apart from acknowledgements and pings, and ends once the accepted calls are answered. */
  endAfterPendingCalls(reason: HoldlineError): void {
    this.#drainReason = reason;
    this.#endIfDrained();
  }

  emit(event: OutgoingEvent): void {
    this.#rateLimiter?.recordEvent();
    if (event.name === 'message') this.deps.context.counters.messagesDelivered++;
    this.#writeBuffer.write(this.wire.event(event));
  }

  drained(): Promise<void> {
    return this.#writeBuffer.drained().then(() => (this.#closed ? undefined : this.allowance.share.start()));
  }

  onPingOrPong(): void {
    const isAnswer = this.#watchdog.isAwaitingPong;
    this.#watchdog.recordActivity();
    // The transport sends pongs by itself, bypassing the write buffer, so the buffer's limit is checked here.
    if (this.#writeBuffer.isOverLimit) this.onSlowConsumer();
    else if (!isAnswer) this.#recordWaste();
  }

  onDrain(): void {
    this.#writeBuffer.wake();
  }

  ping(): void {
    this.socket.ping();
  }

  rescheduleDeadlines(): void {
    if (!this.#closed) this.#watchdog.onTimeout();
  }

  onSlowConsumer(): void {
    this.end(new HoldlineError('slow_consumer', 'the device reads too slowly; connect again to catch up'));
  }

  end(reason: unknown): void {
    if (this.#closed) return;
    const error = publicError(reason, this.deps.context.logger);
    this.#writeBuffer.close(this.wire.event(new OutgoingEvent('bye', error.toJSON())));
    const abandonedBytes = this.socket.buffered();
    if (abandonedBytes > 0) this.allowance.chargeAbandoned(abandonedBytes);
    this.onClose();
    this.socket.close(error.retryable ? CLOSE_TRY_AGAIN : CLOSE_FINAL, error.code);
  }

  onClose(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#writeBuffer.close();
    this.#requests.clear();
    this.#waitingFrames?.clear();
    this.#allowance?.holders.delete(this);
    this.#watchdog.stop();
    this.#caller?.session.close();
    this.deps.release(this);
  }

  /** Decodes a frame at its user's expense, at once or, if they have no time left, in a later turn. */
  #readInTurn(data: Uint8Array, binary: boolean): void {
    try {
      if (data.length > MAX_FRAME_BYTES) {
        throw new HoldlineError('too_large', `the frame is over the limit of ${MAX_FRAME_BYTES} bytes`);
      }
      const { allowance } = this;
      if (this.#waitingFrames || (this.#caller && this.#rateLimiter && !allowance.share.canStart)) {
        this.#waitingFrames ??= new WaitingFrames(this, allowance);
        this.#waitingFrames.add(data, binary);
      } else {
        allowance.share.enter();
        this.read(data, binary);
      }
    } catch (error) {
      this.end(error);
    }
  }

  #accept(call: Call): void {
    try {
      if (call.method === 'devices.update' || (call.method === 'connect' && !this.#caller))
        this.#recordForeground(call);
      const rateName = this.#rateLimiter?.admit(call);
      if (this.#caller && (call.method === 'messages.ack' || call.method === 'ping')) {
        // These skip the queue, so they cannot wait for their user's rate. Past that rate they are waste.
        if (rateName && !this.allowance.takeRequest()) this.#recordWaste();
        this.run(call);
      } else if (this.#drainReason) this.#reject(call.id, this.#drainReason);
      else this.#enqueue(call, rateName);
    } catch (error) {
      this.#reject(call.id, error);
    }
  }

  #enqueue(call: Call, rateName: RateName | undefined): void {
    try {
      this.#requests.add(call, rateName);
    } catch (error) {
      this.#recordFailure(call, error);
      this.#reject(call.id, error);
    }
  }

  /** Starts a call. Every failure is returned as a rejected promise, and never thrown. */
  #dispatch(call: Call): Promise<object | undefined> {
    try {
      const method = methodFor(this.deps.context.methods, call.method, 'socket');
      if (!this.#caller) {
        if (method.name === 'connect') return this.#connect(call).then(() => ANSWERED);
        throw new HoldlineError('unauthorized', 'call connect first');
      }
      if (this.#staleEpochCalls?.has(call))
        throw new HoldlineError('epoch_changed', 'the request names a seq of another epoch');
      if (call.method === 'messages.send') this.#postponed?.admit(call);
      return dispatch(this.deps.context, method, call.params, this.#caller);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Remembers a send that its device will try again, so that the next one does not overtake it. */
  #recordFailure(call: Call, error: unknown): void {
    if (call.method !== 'messages.send' || !(error instanceof HoldlineError && error.retryable)) return;
    this.#postponed ??= new PostponedSends();
    this.#postponed.add(call);
  }

  #onCallEnded(call: Call, queue: RequestQueue | undefined): void {
    this.#running--;
    queue?.ended(call);
    this.#endIfDrained();
  }

  #endIfDrained(): void {
    if (this.#drainReason && this.#running === 0 && this.#requests.isEmpty) this.end(this.#drainReason);
  }

  /**
   * Applies a call's `foreground` flag as soon as the call arrives. Acknowledgements skip the request queue, and this
   * flag decides how they count, so it must skip the queue too.
   */
  #recordForeground({ params }: Call): void {
    const { foreground } = (params ?? {}) as { foreground?: unknown };
    if (typeof foreground === 'boolean') this.isInBackground = !foreground;
  }

  /** Answers a call with an error without running it, and counts it towards the limit on wasted work. */
  #reject(id: Call['id'], reason: unknown): void {
    this.#sendError(id, reason);
    this.#recordWaste();
  }

  #recordWaste(): void {
    const error = this.allowance.recordWaste();
    if (error) this.end(error);
  }

  /**
   * Signs the device in. After invalid params it may try again on the same socket. Any other failure ends the
   * connection.
   */
  async #connect(call: Call): Promise<void> {
    const params = parseWith(methods.connect.params, call.params);
    try {
      checkClusterHealthy(this.deps.context);
      const claims = await this.deps.context.tokens.verify(params.token, params.device);
      this.deps.allowances.of(claims.user).checkConnect();
      const { session, result } = await login(this.deps.context, params, claims, this, () =>
        this.#useAllowanceOf(claims.user),
      );
      if (this.#closed) return session.close();
      this.#caller = { user: session.user, session, override: false };
      this.deps.signedIn(this);
      if (params.epoch !== undefined && params.epoch !== result.epoch) {
        this.#staleEpochCalls = new WeakSet(this.#requests.waiting().filter(({ params }) => refersToSeq(params)));
      }
      this.#sendResult(call, result);
      this.rescheduleDeadlines();
      session.start({ receiptCursor: params.receiptCursor });
    } catch (error) {
      const failure = publicError(error, this.deps.context.logger);
      this.#sendError(call.id, failure);
      this.end(failure);
    }
  }

  /**
   * Moves the connection, with the calls behind its `connect`, to its user's allowance, and waits for that user's turn.
   * Nothing is charged to the user before this, or a revoked token could use up their allowance.
   */
  async #useAllowanceOf(user: string): Promise<void> {
    const pipelined = this.#requests.clear();
    this.#user = user;
    this.dropAllowance();
    this.allowance.countConnect();
    for (const call of pipelined) if (!this.#closed) this.#enqueue(call, this.#rateLimiter?.rateNameOf(call));
    await this.allowance.share.start();
    if (this.#closed) throw new HoldlineError('unavailable', 'the socket closed while it was signing in');
  }

  #sendResult({ id }: Call, result: object | undefined): void {
    try {
      if (id !== undefined) this.#writeBuffer.write(this.wire.result(id, result ?? {}));
    } catch (error) {
      this.#sendError(id, error);
    }
  }

  #sendError(id: Call['id'], reason: unknown): void {
    const error = publicError(reason, this.deps.context.logger);
    if (id !== undefined) this.#writeBuffer.write(this.wire.error(id, error));
    if (this.#caller || error.retryable || ++this.#errorsBeforeLogin < MAX_ERRORS_BEFORE_LOGIN) return;
    this.end(new HoldlineError('unauthorized', 'call connect first'));
  }
}
