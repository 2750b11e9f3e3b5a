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
    if (this.#watched.size === 0) return;
    this.calls.addFirst('presence.subscribe', { users: [...this.#watched.keys()] }, (error, result) => {
      if (!error) for (const now of (result as Result<'presence.subscribe'>).users) this.presence(now);
      else if (!error.retryable && error.code !== 'closed') this.emitter.report(error);
    });
  }

  /** The broker will not say that these have stopped. */
  dropped(): void {
    for (const typing of [...this.#typing.values()]) this.typing({ ...typing, active: false, count: 0 });
  }

  presence(now: Events['presence']): void {
    if (this.#watched.get(now.user) === summary(now)) return;
    if (this.#watched.has(now.user)) this.#watched.set(now.user, summary(now));
    void this.emitter.emit('presence', now);
  }

  typing(typing: Events['typing']): void {
    const name = `${typing.conversation}\n${typing.user}`;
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
