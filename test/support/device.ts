import { EventEmitter, once } from 'node:events';
import WebSocket from 'ws';
import { BinaryWire, JsonWire } from './wires.js';

const EVENT_TIMEOUT_MS = 20_000;

/** A minimal client that does only what a test tells it to: it acknowledges nothing and never reconnects. */
export class Device {
  /** The events that no test has taken yet, as `{ event, params }`. */
  events = [];
  /** Replies whose id matches no pending call, such as those to frames that a test wrote directly to the socket. */
  unmatchedReplies = [];
  #calls = new Map();
  #nextId = 1;
  #frames = new EventEmitter().setMaxListeners(0);

  static async open(url, wireName, options = {}) {
    const wire = wireName === 'json' ? new JsonWire() : new BinaryWire();
    const socket = new WebSocket(url, [wire.protocol], options);
    await once(socket, 'open');
    await wire.handshake(async (hello) => {
      socket.send(hello);
      return (await once(socket, 'message'))[0];
    });
    return new Device(socket, wire);
  }

  constructor(socket, wire) {
    this.socket = socket;
    this.wire = wire;
    socket.on('error', () => {});
    socket.on('message', (frame) => this.#receive(frame));
    this.closed = new Promise((resolve) => {
      socket.on('close', (code, reason) => {
        for (const { reject } of this.#calls.values()) reject(new Error('the socket closed before the answer'));
        resolve({ code, reason: String(reason) });
      });
    });
  }

  call(method, params = {}) {
    const id = this.#nextId++;
    this.socket.send(this.wire.request(id, method, params));
    return new Promise((resolve, reject) => this.#calls.set(id, { resolve, reject }));
  }

  say(conversation, text, extra = {}) {
    return this.call('messages.send', { conversation, type: 'text', body: { text }, ...extra });
  }

  /** Sends all the texts at once, without waiting for each answer. */
  sayAll(conversation, texts, extra = {}) {
    return Promise.all(texts.map((text) => this.say(conversation, text, extra)));
  }

  ack({ conversation, seq }) {
    return this.call('messages.ack', { conversation, seq });
  }

  async history(conversation, range = {}) {
    return (await this.call('messages.history', { conversation, ...range })).messages;
  }

  /** Returns the conversation's entry in the user's conversation list. */
  summary(conversation) {
    return this.call('conversations.get', { conversation });
  }

  /** Takes the first event of this name, waiting for one if need be. */
  next(name, matches = () => true) {
    return this.#takeAt(name, matches, (index) => this.events.splice(index, 1)[0].params);
  }

  async take(name, count) {
    const taken = [];
    while (taken.length < count) taken.push(await this.next(name));
    return taken;
  }

  /** Waits for `synced`, and takes all the events that came before it. */
  backlog() {
    return this.#takeAt(
      'synced',
      () => true,
      (index) => this.events.splice(0, index + 1).slice(0, -1),
    );
  }

  /**
   * Makes a round trip to the broker, and then takes every event of this name that has arrived. Tests use it to show
   * that no further event was sent.
   */
  async drain(name) {
    await this.call('devices.list');
    const taken = this.events.filter(({ event }) => event === name);
    this.events = this.events.filter(({ event }) => event !== name);
    return taken.map(({ params }) => params);
  }

  /** Waits for the broker to end the connection, and returns the code in `bye`, which must match the close frame. */
  async byeCode() {
    const { code } = await this.next('bye');
    const { reason } = await this.closed;
    if (reason !== code) throw new Error(`bye said ${code}, and the close frame ${reason}`);
    return code;
  }

  async close() {
    this.socket.close();
    await this.closed;
  }

  #receive(frame) {
    for (const item of this.wire.read(frame)) {
      const call = this.#calls.get(item.id);
      this.#calls.delete(item.id);
      if (item.event) this.events.push(item);
      else if (!call) this.unmatchedReplies.push(item);
      else if (item.error) call.reject(Object.assign(new Error(), item.error));
      else call.resolve(item.result);
    }
    this.#frames.emit('frame');
  }

  /** Waits for an event, and calls `take` with its index before any other waiter can change the list. */
  async #takeAt(name, matches, take) {
    for (;;) {
      const index = this.events.findIndex(({ event, params }) => event === name && matches(params));
      if (index >= 0) return take(index);
      await once(this.#frames, 'frame', { signal: AbortSignal.timeout(EVENT_TIMEOUT_MS) }).catch(() => {
        throw new Error(`no ${name} came; waiting: ${JSON.stringify(this.events).slice(0, 1000)}`);
      });
    }
  }
}
