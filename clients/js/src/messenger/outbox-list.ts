import type { Failure } from '../../../../protocol/errors.js';
import type { Message } from '../../../../protocol/generated/types.js';
import { foldReaction, mergeTallies } from '../../../../protocol/reactions.js';
import {
  type Change,
  conversationOf,
  isSend,
  type MessageRef,
  type Outgoing,
  type OutgoingFile,
  type Queued,
  queuedKeyOf,
} from './records.js';
import type { CacheObserver, TabCache } from './tab-cache.js';
import { MutableView } from './view.js';

/** An entry of `messenger.outbox`: a send, or a change to the message `target`, that the broker has not accepted. */
export type OutboxEntry = {
  /** Identifies the entry, for `retry` and `discard`. */
  key: string;
  conversation: string;
  queuedAt: number;
  status: 'sending' | 'failed';
  /** Why it failed, when `status` is `failed`. */
  error?: Failure;
} & ({ action: 'send'; params: Outgoing['params']; upload?: OutgoingFile } | (Change & { target: MessageRef }));

const NEXT_TOGGLE = { react: 'unreact', unreact: 'react', toggleReaction: 'toggleReaction' } as const;

function toEntry(queued: Queued): OutboxEntry {
  const { queuedAt, failure } = queued;
  return {
    ...(isSend(queued)
      ? { action: 'send', params: queued.params, upload: queued.upload }
      : { ...queued.change, target: queued.target }),
    key: queuedKeyOf(queued),
    conversation: conversationOf(queued),
    queuedAt,
    status: failure ? 'failed' : 'sending',
    error: failure,
  };
}

/** Maintains the view of the outbox, oldest entry first. */
export class OutboxList implements CacheObserver {
  readonly view: MutableView<readonly OutboxEntry[]>;
  #entries = new Map<Queued, OutboxEntry>();

  constructor(private readonly cache: TabCache) {
    this.view = new MutableView<readonly OutboxEntry[]>([], cache.report);
    cache.observers.add(this);
  }

  wants(): boolean {
    return false;
  }

  onChange(): void {
    this.#entries = new Map(this.cache.queued.map((queued) => [queued, this.#entries.get(queued) ?? toEntry(queued)]));
    const [last, next] = [this.view.snapshot(), [...this.#entries.values()]];
    if (next.length !== last.length || next.some((entry, i) => entry !== last[i])) this.view.set(next);
  }

  async reload(): Promise<void> {
    this.onChange();
  }

  /** Returns the change that gives a user's reaction or takes it back, in any spelling, after those that are waiting. */
  toggleOf(user: string, { id, reactions = [] }: Pick<Message, 'id' | 'reactions'>, reaction: string): Change {
    const isSame = (other: { reaction: string }): boolean => foldReaction(other.reaction) === foldReaction(reaction);
    const { count = 0, users = [] } = mergeTallies(reactions).find(isSame) ?? {};
    // A message names only the first few users of each reaction, so only the broker knows about the rest.
    let action: Change['action'] = count > users.length ? 'toggleReaction' : 'react';
    if (users.includes(user)) action = 'unreact';
    for (const entry of this.view.snapshot()) {
      if ('reaction' in entry && entry.target.id === id && entry.status === 'sending' && isSame(entry))
        action = NEXT_TOGGLE[entry.action];
    }
    return { action, reaction };
  }
}
