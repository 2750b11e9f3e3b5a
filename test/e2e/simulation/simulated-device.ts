import { Client } from '../../../clients/js/src/node.js';
import { sign } from '../../support/deployment.js';
import { fakeEnvironment, memoryStorage } from '../../support/sdk.js';
import { DeviceView } from './device-view.js';
import { textOf } from './history.js';
import { chatsOf, conversationOf } from './topology.js';

const RECALLABLE_SENDS = 50;

/** An app on the device SDK that records all of its operations and events in the history. */
export class SimulatedDevice {
  environment = fakeEnvironment();
  /** The device's `DeviceView` of each conversation. */
  views = new Map();
  /**
   * When the device first connected, and the highest seq that its user's other devices then had in each conversation.
   */
  firstLogin;
  connectingAt = 0;
  isRetired = false;
  #byConversation = new Map();
  #pendingSends = new Set();
  #recent = [];
  #client;

  constructor({ history, devices, crypto }, user, url, hasStorage) {
    this.history = history;
    this.devices = devices;
    this.user = user;
    this.id = `${user}-${devices.length}`;
    const storage = hasStorage ? memoryStorage() : undefined;
    const token = () => sign({ sub: user, exp: Math.floor(Date.now() / 1000) + 86_400 });
    this.options = { url, user, device: this.id, token, storage, crypto, environment: this.environment };
    for (const chat of chatsOf(user)) {
      this.views.set(chat, new DeviceView(history, this, chat));
      this.#byConversation.set(conversationOf(chat, user), this.views.get(chat));
    }
    devices.push(this);
  }

  /**
   * Connects. A device with storage gets a new client, as after an app restart, so only its stored state carries over.
   */
  login() {
    if (!this.#client || this.options.storage) this.#client = this.#newClient();
    // The `state` event reports every failure that the driver did not cause.
    return this.#client.connect().catch(() => {});
  }

  logout() {
    return this.#client.close();
  }

  async retire() {
    await this.logout();
    this.isRetired = true;
    for (const send of this.#pendingSends) this.history.abandoned(send);
    this.#pendingSends.clear();
  }

  /** Signals a change of network, which makes the SDK reconnect without waiting out its backoff. */
  skipBackoff() {
    if (this.#client.state !== 'connected') this.environment.change();
  }

  send(chat) {
    const send = this.history.begin(this, chat);
    const conversation = conversationOf(chat, this.user);
    this.#pendingSends.add(send);
    // The outcome comes as an event, since a stored send outlives this promise.
    this.#client.messages
      .send({ conversation, key: String(send.key), type: 'text', body: { text: textOf(send) } })
      .catch(() => {});
  }

  async recall(back) {
    const { history } = this;
    const send = this.#recent.at(-1 - (back % this.#recent.length));
    if (!send || send.recall) return;
    const began = history.tick();
    send.recall = { ended: Infinity };
    try {
      await this.#client.messages.recall({ conversation: conversationOf(send.chat, this.user), seq: send.seq });
      send.recall.ended = history.tick();
      history.counts.recalls++;
    } catch ({ code, retryable }) {
      if (retryable || code === 'closed') return;
      send.recall = undefined;
      if (code !== 'epoch_changed' || history.newEpochs.size === 0) history.checkRefusal(send, began, code);
    }
  }

  #newClient() {
    const client = new Client(this.options);
    const unexpected = (what) => this.history.report('unexpected', `${this.id}: ${what}`);
    for (const name of ['message', 'update', 'group']) {
      client.on(name, (event) => {
        const view = this.#byConversation.get(event.conversation);
        if (view) view[name](event);
        else this.history.report('outsider', `${this.id} got ${JSON.stringify(event)}`);
      });
    }
    client.on('gap', (event) => unexpected(`gap ${JSON.stringify(event)}`));
    client.on('reset', ({ epoch }) => {
      this.history.recordEpoch(epoch, this.id);
      for (const view of this.views.values()) view.reset();
    });
    client.on('error', (error) => unexpected(error.stack ?? JSON.stringify(error)));
    client.on('sent', ({ send, result }) => {
      const sent = this.#takePending(send);
      this.history.answered(sent, result);
      if (this.#recent.push(sent) > RECALLABLE_SENDS) this.#recent.shift();
    });
    client.on('failed', ({ send, error }) => {
      if (error.code === 'closed') this.history.abandoned(this.#takePending(send));
      else this.history.refused(this.#takePending(send), error.code);
    });
    client.on('state', ({ state, error }) => {
      if (state === 'connected') this.firstLogin ??= { at: this.history.tick(), reached: this.#reachedByOthers() };
      else if (state !== 'closed') this.connectingAt = this.history.tick();
      else if (error) unexpected(`closed with ${error.code}: ${error.message}`);
    });
    return client;
  }

  #takePending({ key }) {
    const send = this.history.sends[key];
    this.#pendingSends.delete(send);
    return send;
  }

  #reachedByOthers() {
    const others = this.devices.filter((other) => other !== this && other.user === this.user);
    const furthest = (chat) => Math.max(0, ...others.map(({ views }) => views.get(chat).lastSeq));
    return new Map(chatsOf(this.user).map((chat) => [chat, furthest(chat)]));
  }
}
