import type { Params, Result } from '../../../protocol/calls.js';
import type { Events } from '../../../protocol/generated/types.js';
import type { Calls } from './calls.js';
import type { Emitter } from './emitter.js';
import type { ClientEvents } from './events.js';
import type { Reply } from './link.js';

/** Makes presence, typing and receipts seem to the app to go on across reconnects. */
export class Signals {
  /** By user: what the app was last told. */
  readonly #watched = new Map<string, string>();
  readonly #typing = new Map<string, Events['typing']>();
  readonly #receipts = new Map<string, number>();

  constructor(
    private readonly calls: Calls,
    private readonly emitter: Emitter<ClientEvents>,
  ) {}

  /** The list follows the answers, which come in the order of the calls. */
  watch(
    method: 'presence.subscribe' | 'presence.unsubscribe',
    params: Params<typeof method>,
    reply: Reply,
  ): () => void {
    return this.calls.add(method, params, (error, result) => {
      if (method === 'presence.unsubscribe')
        for (const user of Array.from(params.users ?? [])) this.#watched.delete(user);
      else if (!error) {
        for (const now of (result as Result<'presence.subscribe'>).users) this.#watched.set(now.user, summary(now));
      }
      reply(error, result);
    });
  }

  connected(isNewEpoch: boolean): void {
    if (isNewEpoch) this.#receipts.clear();
    const params = (): object | undefined =>
      this.#watched.size > 0 ? { users: [...this.#watched.keys()] } : undefined;
    this.calls.restore('presence.subscribe', params, (error, result) => {
      if (error) this.emitter.report(error);
      else for (const now of (result as Result<'presence.subscribe'>).users) this.presence(now);
    });
  }

  /** Ends the typing that the broker will say no more of: in one conversation and its channels, or in all. */
  clearTyping(conversation?: string): void {
    for (const typing of [...this.#typing.values()]) {
      const isThere = [typing.conversation, typing.conversation.split('/')[0], undefined].includes(conversation);
      if (isThere) this.typing({ ...typing, active: false, count: 0 });
    }
  }

  presence(now: Events['presence']): void {
    if (this.#watched.get(now.user) === summary(now)) return;
    if (this.#watched.has(now.user)) this.#watched.set(now.user, summary(now));
    void this.emitter.emit('presence', now);
  }

  typing(typing: Events['typing']): void {
    const name = `${typing.conversation}\n${typing.user}`;
    const before = this.#typing.get(name);
    if (!typing.active && !before) return;
    if (typing.active) this.#typing.set(name, typing);
    else this.#typing.delete(name);
    void this.emitter.emit('typing', typing);
  }

  /** Each connection gets the recent ones again. */
  receipt(receipt: Events['receipt']): void {
    const name = `${receipt.conversation}\n${receipt.kind}`;
    if (receipt.seq <= (this.#receipts.get(name) ?? 0)) return;
    this.#receipts.set(name, receipt.seq);
    void this.emitter.emit('receipt', receipt);
  }
}

const summary = ({ online, lastSeenAt }: Events['presence']): string => `${online} ${lastSeenAt}`;
