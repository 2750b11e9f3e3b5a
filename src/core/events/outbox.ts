// A stream is a sequence of webhooks that are posted in order, such as those of one conversation.

import type { WebhookData, WebhookType } from '../../../protocol/webhooks.js';
import type { Queue } from '../../platform/jobs/queue.js';
import type { Platform } from '../../platform/platform.js';
import type { WriteTx } from '../../platform/store/batch.js';
import { compound, type StoreKey, sortableNumber, Table } from '../../platform/store/keys.js';
import { copyKey, type MessageCopy } from './copies.js';

/**
 * Points to a log entry, in a conversation as one user names it. The entry is read only when the webhook is posted, so
 * a recall leaves no text behind in the outbox.
 */
export interface EntryReference {
  user: string;
  conversation: string;
  seq: number;
}

/** An event that carries its data with it. */
type InlineEvent = { [Type in WebhookType]: { type: Type; data: WebhookData<Type> } }[WebhookType];

export type WebhookEvent =
  | InlineEvent
  | { type: Extract<WebhookType, `message.${string}`>; about: EntryReference }
  // `data` is what to post once the copy has been erased.
  | { type: 'message.sent' | 'message.undelivered'; copy: MessageCopy; data?: object };

/** A webhook as it is stored. Its data comes from the entry in `about`, from a copy, or from `data`. */
export interface Webhook {
  id: string;
  timestamp: number;
  type: WebhookType;
  about?: EntryReference;
  /** The id of the message, if the webhook has a copy of it in `copies`. */
  copied?: string;
  data?: object;
}

export interface PendingWebhook {
  webhook: Webhook;
  /** When the webhook was queued or replayed. Its retry period runs from then. */
  since: number;
}

/** The webhooks of one stream that wait for one endpoint, which are numbered from 1. Exactly one job posts them. */
export interface EndpointBacklog {
  endpoint: string;
  /** The number of the last webhook that has been posted or given up on. */
  done: number;
  /** The number of the last webhook that has been queued. */
  last: number;
  /** The first waiting webhook has failed, and will be tried again. */
  isRetrying?: boolean;
}

export interface WebhookJob {
  stream: string;
  endpoint: string;
  /** How many attempts to post the first waiting webhook have failed. */
  failures?: number;
}

/** The backlogs of each stream. A stream has a row only while one of its webhooks is waiting. */
export const streams = new Table<EndpointBacklog[]>('hookStream', {
  owner: 'stream',
  onErase: { keep: 'The rows hold only positions, and go when their webhooks have been posted.' },
});
/** The webhooks that wait to be posted. Keyed by stream, then by endpoint and number. */
export const pendingWebhooks = new Table<PendingWebhook>('hook', {
  owner: 'stream',
  onErase: {
    keep: 'A waiting webhook is owed to the app server. It holds no message text, and goes when it has been posted.',
  },
});

/** The jobs that post webhooks. Each endpoint has its own lane. */
export const webhookJobs: Queue<WebhookJob> = { name: 'webhook', concurrency: 32 };

export const pendingWebhookKey = ({ stream, endpoint }: WebhookJob, number: number): StoreKey<PendingWebhook> =>
  pendingWebhooks.at(stream, compound(endpoint, sortableNumber(number)));

/** A webhook endpoint, as far as the outbox needs to know it. */
export interface Subscription {
  readonly endpoint: string;
  wants(type: WebhookType, conversation: string | undefined): boolean;
}

/**
 * The transactional outbox. An event commits together with the change that it reports, and waits in the store, with a
 * job in `webhookJobs`, until the subscriber's worker has posted it. An event that no subscriber wants is not written.
 */
export class Outbox {
  readonly #subscriptions: Subscription[] = [];

  constructor(private readonly platform: Pick<Platform, 'jobs' | 'node'>) {}

  subscribe(subscription: Subscription): void {
    this.#subscriptions.push(subscription);
  }

  get hasSubscribers(): boolean {
    return this.#subscriptions.length > 0;
  }

  isWanted(type: WebhookType, conversation?: string): boolean {
    return this.#subscriptions.some((subscription) => subscription.wants(type, conversation));
  }

  /** The row that a transaction must read to `emit` on a stream. */
  streamKey(stream: string): StoreKey<EndpointBacklog[]> | undefined {
    return this.hasSubscribers ? streams.at(stream) : undefined;
  }

  emit(tx: WriteTx, stream: string, events: WebhookEvent[]): void {
    if (this.hasSubscribers) this.enqueue(tx, stream, tx.get(streams.at(stream)), this.#fanOut(tx, events));
  }

  /** Emits an event that need keep no order with any other. The transaction reads nothing for it. */
  emitUnordered(tx: WriteTx, event: WebhookEvent): void {
    this.enqueue(tx, compound('alone', this.platform.node.nextId()), undefined, this.#fanOut(tx, [event]));
  }

  /** Adds webhooks to the end of a stream, whose row is `backlogs`. */
  enqueue(
    tx: WriteTx,
    stream: string,
    backlogs: EndpointBacklog[] | undefined = [],
    addressed: AddressedWebhook[],
  ): void {
    for (const [endpoint, webhook] of addressed) {
      let backlog = backlogs.find((other) => other.endpoint === endpoint);
      if (!backlog) {
        backlog = { endpoint, done: 0, last: 0 };
        backlogs.push(backlog);
        this.platform.jobs.add(tx, webhookJobs, { stream, endpoint }, { lane: endpoint });
      }
      tx.put(pendingWebhookKey({ stream, endpoint }, ++backlog.last), { webhook, since: Date.now() });
    }
    if (addressed.length > 0) tx.put(streams.at(stream), backlogs);
  }

  /** Makes a webhook of each event for each endpoint that wants it, and stores the copies that they carry. */
  #fanOut(tx: WriteTx, events: WebhookEvent[]): AddressedWebhook[] {
    return events.flatMap((event) => {
      const { type, about, data, copy } = event as Pick<Webhook, 'type' | 'about' | 'data'> & { copy?: MessageCopy };
      const webhook = {
        id: this.platform.node.nextId(),
        timestamp: Date.now(),
        type,
        about,
        data,
        copied: copy?.message,
      };
      const conversation = (about ?? (data as Partial<EntryReference>))?.conversation;
      return this.#subscriptions
        .filter((subscription) => subscription.wants(type, conversation))
        .map(({ endpoint }): AddressedWebhook => {
          if (copy) tx.put(copyKey(webhook, endpoint) as StoreKey<MessageCopy>, copy);
          return [endpoint, webhook];
        });
    });
  }
}

type AddressedWebhook = readonly [endpoint: string, webhook: Webhook];
