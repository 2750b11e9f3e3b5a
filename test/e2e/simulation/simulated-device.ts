import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { sign } from '../../support/deployment.js';
import { fakeEnvironment, memoryStorage } from '../../support/sdk.js';
import { DeviceView } from './device-view.js';
import { mayHold, RECALLED, textOf } from './history.js';
import { pushOptionsOf } from './push-vendor.js';
import { RoomView } from './room-view.js';
import { chatsOf, conversationOf, ROOM } from './topology.js';

// Node itself loads the built SDK, which is faster than the test runner's modules with a getter for each import.
const { Client } = createRequire(import.meta.url)('../../../dist/clients/js/src/node.js');

const AMENDABLE_SENDS = 50;
const STORAGE_WRITE_MS = 30;

/** A storage whose writes take time, as a phone's do. The SDK then saves its outbox once for many sends. */
function slowStorage() {
  const { getItem, setItem } = memoryStorage();
  return { getItem, setItem: (key, value) => sleep(STORAGE_WRITE_MS).then(() => setItem(key, value)) };
}

/** Whether a call ended without an answer, so that it may or may not have taken effect. */
const isUnanswered = ({ code, retryable }) => retryable || code === 'closed';

/** An app on the device SDK that records all of its operations and events in the history. */
export class SimulatedDevice {
  environment = fakeEnvironment();
  /** The device's `DeviceView` of each conversation that has a log. */
  views = new Map();
  /**
   * When the device first connected, and the highest seq that its user's other devices then had in each conversation.
   */
  firstLogin;
  connectingAt = 0;
  /** How many times the device has connected. */
  connections = 0;
  isRetired = false;
  #byConversation = new Map();
  #firstKey;
  #recent = [];
  #client;

  constructor({ history, devices, crypto }, user, url, hasStorage) {
    this.history = history;
    this.devices = devices;
    this.user = user;
    this.id = `${user}-${devices.length}`;
    this.#firstKey = history.sends.length;
    const storage = hasStorage ? slowStorage() : undefined;
    const token = () => sign({ sub: user, exp: Math.floor(Date.now() / 1000) + 86_400 });
    this.options = { url, user, device: this.id, token, storage, crypto, environment: this.environment };
    for (const chat of chatsOf(user)) {
      this.views.set(chat, new DeviceView(history, this, chat));
      this.#byConversation.set(conversationOf(chat, user), this.views.get(chat));
    }
    this.room = new RoomView(history, this);
    this.#byConversation.set(ROOM.name, this.room);
    devices.push(this);
  }

  /**
   * Connects. A device with storage gets a new client, as after an app restart, so only its stored state carries over.
   */
  login() {
    if (!this.#client || this.options.storage) this.#client = this.#newClient();
    // The `state` event reports every failure that the driver did not cause.
    this.#client.connect().catch(() => {});
    void this.#joinRoom(this.#client);
  }

  logout() {
    return this.#client.close();
  }

  async retire() {
    await this.logout();
    this.isRetired = true;
    for (const send of this.history.sends.slice(this.#firstKey)) {
      if (send.device === this && send.state === 'open') this.history.abandoned(send);
    }
  }

  /** Signals a change of network, which makes the SDK reconnect without waiting out its backoff. */
  skipBackoff() {
    if (this.#client.state !== 'connected') this.environment.change();
  }

  /** Sends a message. Most are of a type that has no wording for a push, since a push costs far more than a send. */
  send(chat, isPushed) {
    const send = this.history.begin(this, chat, isPushed);
    const conversation = conversationOf(chat, this.user);
    const params = { conversation, key: String(send.key), type: 'note', body: { text: textOf(send) } };
    if (isPushed) Object.assign(params, { type: 'text', push: pushOptionsOf(send) });
    // The outcome comes as an event, since a stored send outlives this promise.
    this.#client.messages.send(params).catch(() => {});
    return send;
  }

  async recall(back) {
    const send = this.#recentSend(back);
    if (send && (await this.#amend(send, RECALLED, 'messages.recall'))) this.history.counts.recalls++;
  }

  async edit(back, times) {
    const send = this.#recentSend(back);
    for (let i = 0; send && i < times; i++) {
      const text = `${textOf(send)}, edited at ${this.history.tick()}`;
      if (await this.#amend(send, text, 'messages.edit', { text })) this.history.counts.edits++;
    }
  }

  /** One of the last answered sends, unless it may have been recalled. */
  #recentSend(back) {
    const send = this.#recent.at(-1 - (back % this.#recent.length));
    return send && !mayHold(send, RECALLED) ? send : undefined;
  }

  /** Returns whether the amendment was answered. */
  async #amend(send, content, method, body) {
    const { history } = this;
    const amendment = { content, began: history.tick(), ended: Infinity, isRefused: false };
    send.amendments = [...(send.amendments ?? []), amendment];
    try {
      await this.#client.call(method, { conversation: conversationOf(send.chat, this.user), seq: send.seq, body });
      amendment.ended = history.tick();
      return true;
    } catch (error) {
      amendment.isRefused = !isUnanswered(error);
      if (amendment.isRefused) history.checkRefusal(send, amendment.began, error.code);
      return false;
    }
  }

  /** Joins once for each login. After a reconnect, the SDK must join again by itself. */
  async #joinRoom(client) {
    while (client.state !== 'closed') {
      try {
        await client.rooms.join({ room: ROOM.room, history: 0 });
        return this.#recordJoin();
      } catch (error) {
        if (!isUnanswered(error)) return this.#reportUnexpected(`its join got ${error.code}`);
        await sleep(20);
      }
    }
  }

  #recordJoin() {
    if (this.#client.state === 'connected') this.room.joinedAt = this.history.tick();
  }

  #newClient() {
    const { history } = this;
    const client = new Client(this.options);
    for (const name of ['message', 'update', 'group']) {
      client.on(name, (event) => {
        const view = this.#byConversation.get(event.conversation);
        if (view) view[name](event);
        else history.report('outsider', `${this.id} got ${JSON.stringify(event)}`);
      });
    }
    for (const name of ['gap', 'ejected']) {
      client.on(name, (event) => this.#reportUnexpected(`${name} ${JSON.stringify(event)}`));
    }
    client.on('rejoined', () => this.#recordJoin());
    client.on('reset', ({ epoch }) => {
      history.recordEpoch(epoch, this.id);
      for (const view of this.views.values()) view.reset();
    });
    client.on('error', (error) => this.#reportUnexpected(error.stack ?? JSON.stringify(error)));
    client.on('sent', ({ send: { key }, result }) => {
      const send = history.sends[key];
      history.answered(send, result);
      if (send.chat !== ROOM && this.#recent.push(send) > AMENDABLE_SENDS) this.#recent.shift();
    });
    client.on('failed', ({ send: { key }, error }) => {
      const send = history.sends[key];
      // The SDK gives up a room's message with its connection, and any other only when it is closed.
      if (send.chat === ROOM ? isUnanswered(error) : error.code === 'closed') history.abandoned(send);
      else history.refused(send, error.code);
    });
    client.on('state', (change) => this.#onState(change));
    return client;
  }

  #onState({ state, error }) {
    if (state === 'connected') {
      this.connections++;
      this.firstLogin ??= { at: this.history.tick(), reached: this.#reachedByOthers() };
      return;
    }
    this.room.joinedAt = Infinity;
    if (state !== 'closed') this.connectingAt = this.history.tick();
    else if (error) this.#reportUnexpected(`closed with ${error.code}: ${error.message}`);
  }

  #reportUnexpected(what) {
    this.history.report('unexpected', `${this.id}: ${what}`);
  }

  #reachedByOthers() {
    const others = this.devices.filter((other) => other !== this && other.user === this.user);
    const furthest = (chat) => Math.max(0, ...others.map(({ views }) => views.get(chat).lastSeq));
    return new Map(chatsOf(this.user).map((chat) => [chat, furthest(chat)]));
  }
}
