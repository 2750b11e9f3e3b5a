import { setTimeout as sleep } from 'node:timers/promises';
import { CHATS, conversationOf, ROOM } from './topology.js';

const GIVE_UP_MS = 60_000;

/** Makes the calls of the HTTP API, on each node in turn. */
export class AppServer {
  #calls = 0;
  #lastChanges = new Map();

  constructor(history, broker) {
    this.history = history;
    this.broker = broker;
  }

  async createConversations() {
    for (const { group, channel, members, follows } of CHATS.filter((chat) => chat.group)) {
      if (!channel) await this.#call('groups.create', { group, members });
      else await this.#call('channels.create', { group, channel, ...(!follows && { type: 'private', members }) });
    }
    await this.#call('rooms.create', { room: ROOM.room, keepAlive: true });
  }

  /** Adds or removes a member. A conversation's changes are made one at a time, so their order is known. */
  setMember(chat, user, isIn) {
    const { history } = this;
    const { group, channel } = chat;
    const make = async () => {
      const change = { user, isIn, began: history.tick(), ended: Infinity };
      history.changesOf(chat).push(change);
      const method = `${channel ? 'channels' : 'groups'}.${isIn ? 'add' : 'remove'}`;
      await this.#call(method, { group, channel, members: [user] });
      change.ended = history.tick();
      history.counts.changes++;
    };
    this.#lastChanges.set(chat, Promise.resolve(this.#lastChanges.get(chat)).then(make));
    return this.#lastChanges.get(chat);
  }

  /** Yields a conversation's whole log, a page at a time. */
  async *pagesOf(chat) {
    const [as] = chat.members;
    const conversation = conversationOf(chat, as);
    for (let after = 0; ; ) {
      const { events, more } = await this.#call('messages.changes', { as, conversation, after });
      yield events;
      if (!more) return;
      after = events.at(-1).params.seq;
    }
  }

  /** Retries under one idempotency key until the broker answers. */
  async #call(method, params) {
    const timeoutMs = GIVE_UP_MS + this.history.longestOutageMs;
    const deadline = performance.now() + timeoutMs;
    for (let number = this.#calls++; performance.now() < deadline; await sleep(20)) {
      const node = this.broker.nodeFor(number);
      try {
        if (node) return await node.admin.call(method, params, { idempotencyKey: `call-${number}` });
      } catch (error) {
        if (!error.retryable) throw error;
        // A claim whose commit went unanswered holds its key for a minute. A change of members is safe to repeat.
        if (error.code === 'busy') number = this.#calls++;
      }
    }
    throw new Error(`${method} had no answer within ${timeoutMs} ms`);
  }
}
