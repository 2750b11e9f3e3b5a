import { mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { pino } from 'pino';
import { fromBase64, toBase64 } from '../protocol/bytes.js';
import { messageOf } from '../protocol/errors.js';
import { keyPair } from '../protocol/handshake.js';
import { Tokens } from './access/tokens.js';
import { LocalBus } from './bus/local.js';
import { Fingerprints } from './chat/keys.js';
import { keepAddress, urlsOf } from './config/address.js';
import { type BrokerConfig, type Config, parseConfig } from './config/schema.js';
import { ensureSecrets } from './config/secrets.js';
import { sodiumSuite } from './crypto/sodium.js';
import { Cursors } from './delivery/cursors.js';
import { Router } from './delivery/router.js';
import { Edge } from './edge/edge.js';
import { httpApp } from './edge/http.js';
import { chooseTransport } from './edge/transports.js';
import { Node } from './node.js';
import { Rooms } from './rooms/rooms.js';
import type { Services } from './services.js';
import { Watchers } from './signals/watchers.js';
import { StartError } from './start-error.js';
import { LmdbEngine } from './store/lmdb/engine.js';
import { Store } from './store/store.js';

export interface Broker {
  /** Of the HTTP API, such as `http://127.0.0.1:4653`. */
  readonly url: string;
  /** For devices, such as `ws://127.0.0.1:4653/ws`. */
  readonly wsUrl: string;
  readonly port: number;
  readonly transport: { readonly name: 'uws' | 'ws'; readonly description: string };
  /** The key that devices can pin, in base64. */
  readonly publicKey: string;
  readonly apiKey: string;
  /** Says `bye` to every device, saves everything and releases the port and the data directory. */
  close(): Promise<void>;
}

/**
 * Starts a broker in this process. It reads no environment variable and no file of settings.
 *
 * ```ts
 * const broker = await startBroker({ port: 0, data: './data' });
 * ```
 */
export async function startBroker(settings: BrokerConfig = {}): Promise<Broker> {
  const config = parseConfig(settings);
  /** What to undo, in the order in which it was done. */
  const started: (() => unknown)[] = [];
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closing ??= (async () => {
      for (const stop of started.reverse()) await stop();
    })();
    return closing;
  };
  try {
    return { ...(await assemble(config, started)), close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function assemble(config: Config, started: (() => unknown)[]): Promise<Omit<Broker, 'close'>> {
  const logger = pino({ level: config.logLevel, base: undefined }, process.stderr);
  const transport = chooseTransport(config.transport);

  const data = resolve(config.data);
  const engine = await explained(`cannot use the data directory ${data}`, async () => {
    mkdirSync(data, { recursive: true, mode: 0o700 });
    return LmdbEngine.open(data, logger);
  });
  const store = new Store(engine);
  started.push(() => store.close());
  const secrets = await explained(`cannot keep secrets in ${data}`, async () => ensureSecrets(config));

  const cursors = new Cursors(store, logger);
  started.push(() => cursors.close());
  const basics = { config, logger, store, node: new Node(), router: new Router(new LocalBus(), config.typingMs) };
  const rooms = new Rooms(basics);
  started.push(() => rooms.close());
  const services: Services = {
    ...basics,
    cursors,
    rooms,
    presence: new Watchers(basics),
    tokens: await Tokens.under(secrets.tokenSecret),
    fingerprints: new Fingerprints(secrets.serverSecretKey),
  };

  const suite = await sodiumSuite();
  const keys = keyPair(suite, fromBase64(secrets.serverSecretKey));
  const edge = new Edge(services, { suite, keys }, httpApp(services, secrets.apiKey));
  started.push(() => edge.wheel.stop());
  const { host } = config;
  const server = await explained(`cannot listen on ${host}:${config.port}`, () =>
    transport.listen({ host, port: config.port }, edge),
  );
  started.push(
    () => server.close(),
    () => edge.stop(),
  );

  const { url, wsUrl } = urlsOf(host, server.port);
  const publicKey = toBase64(keys.publicKey);
  keepAddress(data, { url, publicKey });
  return {
    url,
    wsUrl,
    port: server.port,
    transport: { name: transport.name, description: transport.description },
    publicKey,
    apiKey: secrets.apiKey,
  };
}

async function explained<Value>(what: string, attempt: () => Promise<Value>): Promise<Value> {
  try {
    return await attempt();
  } catch (error) {
    if (error instanceof StartError) throw error;
    const isBusy = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
    const why = isBusy ? 'the port is in use; stop what holds it, or give another --port' : messageOf(error);
    throw new StartError(`${what}: ${why}`, { cause: error });
  }
}
