import { fromBase64, toBase64 } from '../../../protocol/bytes.js';
import { type CryptoSuite, KEY_BYTES, KEY_IN_BASE64 } from '../../../protocol/crypto.js';
import { nobleSuite } from '../../../protocol/crypto-noble.js';
import { HoldlineError } from '../../../protocol/errors.js';
import type { Platform } from '../../../protocol/generated/types.js';
import { ID_RULE, isId } from '../../../protocol/ids.js';
import { defaultEnvironment, type Environment, guessLanguage, guessPlatform } from './environment.js';
import type { Storage } from './storage.js';
import type { TokenSource } from './tokens.js';

/** The standard `WebSocket` class, or a compatible one such as that of the `ws` package. */
export type WebSocketClass = new (url: string, protocols: string[]) => object;

export interface ClientOptions {
  /** The broker's WebSocket URL, such as `wss://chat.example.com/ws`. */
  url: string;
  /** The user's token, or a function that fetches one. The function is called again whenever a new one is needed. */
  token: TokenSource;
  /** The kind of device. By default `web` in a browser, `mobile` in React Native and `other` elsewhere. */
  platform?: Platform;
  /** The language of this device's push notifications, such as `zh-CN`. By default the browser's language. */
  language?: string;
  /** This device's id. By default the one that the token is bound to, or else `defaultDevice`. */
  device?: string;
  /** The id to use with a token that is bound to no device. By default the id kept in `storage`, or a new random one. */
  defaultDevice?: string;
  /** Where to keep the device id, the cursors and the outbox across runs of the app, such as `localStorage`. */
  storage?: Storage;
  /**
   * The user's id, by default read from the token. Give it if the app can start offline, so that the stored outbox can
   * be opened before a token has been fetched.
   */
  user?: string;
  /** The broker's public key, in base64. If it is set, the token is never sent to a server with another key. */
  serverKey?: string;
  /** How long `connect()` may take before it fails with `timeout`. By default it keeps trying. */
  connectTimeoutMs?: number;
  /** The WebSocket class to use in place of the default one. */
  WebSocket?: WebSocketClass;
  /** A cryptographically secure source of random bytes, used for keys. By default `crypto.getRandomValues`. */
  randomBytes?: (length: number) => Uint8Array;
  /** The cryptography to use. Under Node, `await sodiumSuite()` from `holdline` is faster than the default. */
  crypto?: CryptoSuite;
  /** Reports changes of network and visibility. By default the client follows the browser's events. */
  environment?: Environment;
}

/** The client's options after validation, with the defaults filled in. */
export type Settings = ClientOptions &
  Required<Pick<ClientOptions, 'platform' | 'WebSocket' | 'crypto' | 'environment'>>;

export function resolveSettings(options: ClientOptions): Settings {
  const WebSocket = options.WebSocket ?? (globalThis as { WebSocket?: WebSocketClass }).WebSocket;
  if (!WebSocket) throwInvalid('WebSocket: this runtime has none, so pass one');
  if (!/^wss?:\/\/[^/\s]/i.test(options.url)) throwInvalid('url: must be like ws://127.0.0.1:4653/ws');
  if (!options.token) throwInvalid('token: must be a token, or a function that gets one');
  for (const name of ['device', 'defaultDevice'] as const) {
    if (options[name] !== undefined && !isId(options[name])) throwInvalid(`${name}: must be ${ID_RULE}`);
  }
  if (options.connectTimeoutMs !== undefined && !(options.connectTimeoutMs > 0)) {
    throwInvalid('connectTimeoutMs: must be above 0');
  }
  const suite = options.crypto ?? nobleSuite;
  // A spread would give each client's settings their own hidden class, which slows a process with thousands of clients.
  return Object.assign({}, options, {
    WebSocket,
    platform: options.platform ?? guessPlatform(),
    language: options.language ?? guessLanguage(),
    serverKey: options.serverKey === undefined ? undefined : normaliseKey(options.serverKey),
    crypto: options.randomBytes ? { ...suite, randomBytes: options.randomBytes } : suite,
    environment: options.environment ?? defaultEnvironment,
  });
}

export function randomId({ crypto }: Settings): string {
  return toBase64(crypto.randomBytes(12)).replace(/\+/g, '-').replace(/\//g, '_');
}

function normaliseKey(text: string): string {
  if (!KEY_IN_BASE64.test(text)) throwInvalid(`serverKey: must be ${KEY_BYTES} bytes in base64`);
  return toBase64(fromBase64(text));
}

function throwInvalid(message: string): never {
  throw new HoldlineError('invalid', message);
}
