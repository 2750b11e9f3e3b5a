import { withBodyText } from '../../../protocol/bodies.js';
import { fromBase64, toBase64 } from '../../../protocol/bytes.js';
import {
  type Arguments,
  type CallOptions,
  MethodGroups,
  type MethodsFor,
  type Params,
  type Result,
} from '../../../protocol/calls.js';
import { KEY_BYTES } from '../../../protocol/crypto.js';
import { HoldlineError } from '../../../protocol/errors.js';
import { ID_RULE, isId } from '../../../protocol/ids.js';
import { openBox, pairingKey } from '../../../protocol/sealed-push.js';
import { abortable } from './abortable.js';
import type { DeviceCallOptions } from './call-queue.js';
import type { Reply } from './connection.js';
import { DeviceState } from './device-state.js';
import { Emitter, type Listener } from './emitter.js';
import type { ClientEvents, PendingSend, State } from './events.js';
import { type ClientOptions, randomId, resolveSettings, type Settings } from './options.js';
import type { QueuedSend } from './outbox-store.js';
import { type ConnectOptions, Session } from './session.js';
import {
  absoluteUrl,
  baseUrlOf,
  type Uploadable,
  type UploadContext,
  type UploadedFile,
  type UploadOptions,
  upload,
} from './upload.js';

/** The name of a method that a device may call, such as `messages.send`. */
export type ClientMethod = Exclude<MethodsFor<'device' | 'user' | 'anyone'>, 'connect'>;

type ClientFunctions = {
  [Name in ClientMethod]: (...args: Arguments<Params<Name>, DeviceCallOptions>) => Promise<Result<Name>>;
};

const closedError = (): HoldlineError => new HoldlineError('closed', 'the client is closed; call connect() first');

/**
 * One device's connection to a broker.
 *
 * ```ts
 * const client = new Client({ url: 'ws://127.0.0.1:4653/ws', token });
 * client.on('message', (message) => console.log(message.from, message.body));
 * await client.connect();
 * await client.messages.send({ conversation: 'user:bob', type: 'text', body: { text: 'hi' } });
 * ```
 */
export class Client extends MethodGroups<ClientFunctions> {
  /** The outbox holds each sent message until the broker has accepted or finally refused it. */
  readonly outbox = {
    /** Returns the sends that have no final answer yet, oldest first. */
    list: (): PendingSend[] => this.#session.outbox.list(),
    /**
     * Removes the send with this key, so that it is never sent. Returns false if there is no such send, or if it has
     * already been transmitted and the broker may have it.
     */
    cancel: (key: string): boolean => this.#session.outbox.cancel((send) => send.key === key),
  };

  readonly #emitter = new Emitter<ClientEvents>();
  readonly #settings: Settings;
  readonly #deviceState: DeviceState;
  #session: Session;
  #isForeground: boolean | undefined;
  #keyPrefix: string | undefined;
  #keyCount = 0;

  constructor(options: ClientOptions) {
    super();
    this.#settings = resolveSettings(options);
    this.#deviceState = new DeviceState(this.#settings, (error) => this.#emitter.report(error));
    this.#session = this.#newSession(undefined);
  }

  /** The current state of the connection. The `state` event reports each change. */
  get state(): State {
    return this.#session.state;
  }

  /** The user's id. It is undefined until `connect()` has taken it from the `user` option or from a token. */
  get user(): string | undefined {
    return this.#session.user;
  }

  /** The broker's answer to the latest successful connection, which includes its epoch and limits. */
  get hello(): Result<'connect'> | undefined {
    return this.#session.hello;
  }

  /** This device's id. Unless the `device` option gives it, it is undefined until `connect()` has read the storage. */
  get device(): string | undefined {
    return this.#deviceState.device;
  }

  /**
   * Adds an event listener, and returns a function that removes it. A message is acknowledged to the broker only after
   * every listener has returned and any promise that they returned has settled.
   *
   * ```ts
   * client.on('message', async (message) => await database.save(message));
   * ```
   */
  on<Name extends keyof ClientEvents>(name: Name, listener: Listener<ClientEvents[Name]>): () => void {
    this.#emitter.on(name, listener);
    if (name === 'message') void Promise.resolve().then(() => this.#session.onMessageListenerAdded());
    return () => this.off(name, listener);
  }

  /** Removes a listener that was added with `on()`. */
  off<Name extends keyof ClientEvents>(name: Name, listener: Listener<ClientEvents[Name]>): void {
    this.#emitter.off(name, listener);
  }

  /**
   * Connects and signs in, and resolves with the broker's answer. The client keeps trying while the broker is
   * unreachable, and reconnects by itself until `close()` or a final error such as `kicked`.
   */
  connect(options: ConnectOptions = {}): Promise<Result<'connect'>> {
    if (this.state === 'closed') this.#session = this.#newSession(this.#session.close());
    return this.#session.connect(options);
  }

  /**
   * Disconnects, after waiting up to a second for pending sends and running listeners, and acknowledging the messages
   * that were handled. The device stays signed in, and `connect()` may be called again.
   */
  close(): Promise<void> {
    return this.#session.close();
  }

  /**
   * Tells the broker whether the app is on screen. Messages that a device acknowledges in the background still cause
   * push notifications. In a browser, the client follows the page's visibility until this is first called.
   *
   * ```ts
   * AppState.addEventListener('change', (state) => client.setForeground(state === 'active'));
   * ```
   */
  setForeground(isForeground: boolean): void {
    this.#isForeground = isForeground;
    this.#session.onEnvironmentChange();
  }

  /**
   * Turns on encryption of this device's push notifications. Resolves with the key for `openPush`, in base64, which
   * replaces any earlier key.
   *
   * ```ts
   * await keychain.save(await client.pairPush());
   * ```
   */
  async pairPush(options?: CallOptions): Promise<string> {
    const { crypto } = this.#settings;
    const secretKey = crypto.randomBytes(KEY_BYTES);
    const clientKey = crypto.publicKey(secretKey);
    const { publicKey, encrypted_data } = await this.push.pair({ publicKey: toBase64(clientKey) }, options);
    const brokerKey = fromBase64(publicKey);
    return toBase64(
      openBox(pairingKey(crypto, crypto.sharedSecret(secretKey, brokerKey), clientKey, brokerKey), encrypted_data),
    );
  }

  /**
   * Uploads a file, and resumes automatically after a network failure. `close()` stops the upload, which can be
   * continued later with the `resume` option.
   *
   * ```ts
   * const { file } = await client.upload(input.files[0], { onProgress, signal });
   * await client.messages.send({ conversation, type: 'image', body: {}, attachments: [file] });
   * ```
   */
  async upload(source: Uploadable, options?: UploadOptions): Promise<UploadedFile> {
    const session = this.#session;
    const closing = new AbortController();
    const stopWatching = this.on('state', ({ state }) => {
      if (state === 'closed') closing.abort();
    });
    const context: UploadContext = {
      // A later session may belong to another user, so the upload must not continue in it.
      call: (method, params) =>
        this.#session === session ? this.invoke(method, params) : Promise.reject(closedError()),
      baseUrl: baseUrlOf(this.#settings.url),
      key: this.#nextKey(),
      closing: closing.signal,
    };
    return upload(context, source, options).finally(stopWatching);
  }

  /**
   * Gets a download link for a file. Unlike that of `files.link`, the URL is always absolute.
   *
   * ```ts
   * image.src = (await client.downloadLink({ file, conversation: message.conversation, seq: message.seq })).url;
   * ```
   */
  async downloadLink(params: Params<'files.link'>, options?: DeviceCallOptions): Promise<Result<'files.link'>> {
    const link = await this.files.link(params, options);
    return { ...link, url: absoluteUrl(baseUrlOf(this.#settings.url), link.url) };
  }

  /**
   * Calls a broker method by its name. `call('messages.send', params)` is the same as `messages.send(params)`.
   *
   * ```ts
   * await client.call('ping');
   * ```
   */
  call<Name extends ClientMethod>(
    method: Name,
    ...args: Arguments<Params<Name>, DeviceCallOptions>
  ): Promise<Result<Name>> {
    return this.invoke(method, ...args) as Promise<Result<Name>>;
  }

  protected invoke(method: string, params: object = {}, { signal, epoch }: DeviceCallOptions = {}): Promise<unknown> {
    if (this.state === 'closed') return Promise.reject(closedError());
    return abortable(signal, (reply) => this.#dispatch(method, withBodyText(params), reply, epoch));
  }

  #newSession(previousClosed: Promise<void> | undefined): Session {
    return new Session(this.#settings, this.#emitter, this.#deviceState, () => this.#isForeground, previousClosed);
  }

  /**
   * Returns a new deduplication key. A client's keys share a prefix and sort in the order of their making, so the
   * broker can tell that one is new without reading its disk.
   */
  #nextKey(): string {
    this.#keyPrefix ??= randomId(this.#settings);
    const digits = (this.#keyCount++).toString(36);
    return this.#keyPrefix + digits.length.toString(36) + digits;
  }

  /** Hands a call to the part of the session that deals with its method. Returns a function that cancels the call. */
  #dispatch(method: string, params: object, reply: Reply, epoch: string | undefined): () => void {
    const { calls, outbox, renewer, rooms, signals } = this.#session;
    if (method === 'tokens.renew' && renewer) return renewer.renew((params as Params<'tokens.renew'>).token, reply);
    if (method === 'rooms.join') return rooms.join({ ...(params as Params<'rooms.join'>) }, reply);
    if (method === 'rooms.leave') return rooms.leave(params as Params<'rooms.leave'>, reply);
    if (method === 'presence.subscribe' || method === 'presence.unsubscribe') {
      return signals.changeSubscriptions(method, params as Params<typeof method>, reply);
    }
    if (method !== 'messages.send') return calls.add(method, params, reply, epoch);
    const send = Object.assign({ key: '', queuedAt: Date.now(), hasLeft: false }, params) as QueuedSend;
    if (send.body === undefined) throw new HoldlineError('invalid', 'body: is required');
    send.key = (params as Params<'messages.send'>).key ?? this.#nextKey();
    if (typeof send.key !== 'string' || !isId(send.key)) throw new HoldlineError('invalid', `key: must be ${ID_RULE}`);
    if (epoch !== undefined) send.epoch = epoch;
    outbox.add(send, reply);
    return () => outbox.cancel((other) => other === send);
  }
}
