import { setTimeout as sleep } from 'node:timers/promises';
import type { Hono } from 'hono';
import { HoldlineError } from '../../protocol/errors.js';
import { BINARY_PROTOCOL, JSON_PROTOCOL } from '../../protocol/limits.js';
import { WaitGroup } from '../lib/wait-group.js';
import { AdmissionQueue } from './admission/admission-queue.js';
import { BodyLimiter } from './admission/body-limiter.js';
import { ClientAddressResolver } from './admission/client-address-resolver.js';
import { ConnectionLimiter } from './admission/connection-limiter.js';
import { OriginPolicy } from './admission/origin-policy.js';
import { PendingSocket } from './admission/pending-socket.js';
import { Allowances } from './allowances/allowances.js';
import type { GatewayContext } from './context.js';
import { problem } from './http/problem.js';
import type {
  Admission,
  RequestSource,
  Server,
  Socket,
  SocketListener,
  TransportHandler,
  Upgrade,
} from './transports/transport.js';
import { Connection, type ConnectionDeps } from './ws/connection.js';
import type { TimerWheel } from './ws/timer-wheel.js';
import { createTimerWheel } from './ws/watchdog.js';
import { BinaryWire, type NoiseIdentity } from './ws/wire-binary.js';
import { JsonWire } from './ws/wire-json.js';
import { Flusher } from './ws/write-buffer.js';

/** How long a stopping broker waits for its last `bye` events to be sent. */
const FINAL_FLUSH_MS = 20;

/** Admits sockets and HTTP requests, whichever transport brings them. */
export class Gateway implements TransportHandler, ConnectionDeps {
  readonly wheel: TimerWheel;
  readonly flusher = new Flusher();
  readonly allowances: Allowances;
  readonly #connections = new Set<Connection>();
  /** The open sockets, and the HTTP handlers that are running. */
  readonly #work = new WaitGroup();
  readonly #addresses: ClientAddressResolver;
  readonly #origins: OriginPolicy;
  readonly #connectionLimiter: ConnectionLimiter;
  readonly #admissionQueue: AdmissionQueue;
  readonly #bodyLimiter: BodyLimiter;
  #stopping = false;

  constructor(
    readonly context: GatewayContext,
    private readonly identity: NoiseIdentity,
    private readonly http: Hono,
  ) {
    const { config } = context;
    this.wheel = createTimerWheel(config);
    this.allowances = new Allowances(context);
    this.#addresses = new ClientAddressResolver(config.trustedProxies);
    this.#origins = new OriginPolicy(config.allowedOrigins);
    this.#connectionLimiter = new ConnectionLimiter(config.limits);
    this.#admissionQueue = new AdmissionQueue(config.limits);
    this.#bodyLimiter = new BodyLimiter(config.limits.httpBodyBytes);
  }

  admit(upgrade: Upgrade): Admission {
    if (this.#stopping) throw shutdownError();
    if (upgrade.path !== '/ws') throw new HoldlineError('not_found', 'sockets connect to /ws');
    const protocol = this.#selectProtocol(upgrade.protocols);
    this.#origins.check(upgrade);
    const address = this.#addresses.resolve(upgrade);
    this.#admissionQueue.checkCapacity();
    this.#connectionLimiter.acquire(address);
    const release = (): void => this.#connectionLimiter.release(address, false);
    const open = (socket: Socket): SocketListener => {
      const onAdmitted = (): Connection => this.#open(socket, protocol, address);
      const ticket = this.#admissionQueue.enqueue();
      if (!ticket) return onAdmitted();
      const onAbandoned = (): void => {
        ticket.cancel();
        release();
      };
      return new PendingSocket(socket, ticket.admitted, { onAdmitted: onAdmitted, onAbandoned: onAbandoned });
    };
    return { protocol, release: release, open };
  }

  async fetch(request: Request, source: RequestSource): Promise<Response> {
    // `/healthz` still answers, or a supervisor would kill a stopping broker before it had finished.
    if (this.#stopping && new URL(request.url).pathname !== '/healthz') return problem(shutdownError());
    const end = this.#work.begin();
    try {
      if (request.method === 'GET' || request.method === 'HEAD') return await this.http.fetch(request);
      return await this.#bodyLimiter.handle(request, this.#addresses.resolve(source), this.http);
    } finally {
      end();
    }
  }

  signedIn({ address }: Connection): void {
    this.#connectionLimiter.signIn(address);
  }

  release(connection: Connection): void {
    this.#connections.delete(connection);
    this.#connectionLimiter.release(connection.address, connection.expiresAt !== undefined);
    this.#work.end();
  }

  /**
   * Closes every socket at once. `reason` is given a reconnect delay for each, which spreads out the devices' return.
   */
  disconnectAll(reason: (retryAfterMs: number) => HoldlineError): void {
    const connectionCount = this.#connections.size;
    for (const connection of this.#connections)
      connection.end(reason(this.#admissionQueue.reconnectDelayMs(connectionCount)));
  }

  /** Refuses new sockets and requests, and gives those in progress up to `drainMs` to finish. */
  async stop(server: Server): Promise<void> {
    this.#stopping = true;
    this.#admissionQueue.close(shutdownError());
    const connectionCount = this.#connections.size;
    for (const connection of this.#connections)
      connection.endAfterPendingCalls(shutdownError(this.#admissionQueue.reconnectDelayMs(connectionCount)));
    const drainTimer = new AbortController();
    const deadline = sleep(this.context.config.drainMs, undefined, { signal: drainTimer.signal });
    await Promise.race([Promise.all([this.#work.wait(), server.responsesFinished()]), deadline]);
    drainTimer.abort();
    this.disconnectAll(() => shutdownError(this.#admissionQueue.reconnectDelayMs(connectionCount)));
    await sleep(FINAL_FLUSH_MS);
  }

  #selectProtocol(protocols: string): string {
    const { allowPlain } = this.context.config;
    const offered = protocols.split(',').map((name) => name.trim());
    const protocol = offered.find((name) => name === BINARY_PROTOCOL || (name === JSON_PROTOCOL && allowPlain));
    if (protocol !== undefined) return protocol;
    throw offered.includes(JSON_PROTOCOL)
      ? new HoldlineError('forbidden', `${JSON_PROTOCOL} is not encrypted, and needs the setting allowPlain`)
      : new HoldlineError('invalid', `offer the subprotocol ${BINARY_PROTOCOL}`);
  }

  #open(socket: Socket, protocol: string, address: string): Connection {
    const wire = protocol === BINARY_PROTOCOL ? new BinaryWire(socket, this.identity) : new JsonWire(socket);
    const connection = new Connection(this, socket, wire, address);
    this.#connections.add(connection);
    this.#work.begin();
    return connection;
  }
}

function shutdownError(retryAfterMs?: number): HoldlineError {
  return new HoldlineError('shutdown', 'the broker is stopping', { retryAfterMs });
}
