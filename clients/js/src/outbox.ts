import type { Result } from '../../../protocol/calls.js';
import { HoldlineError } from '../../../protocol/errors.js';
import { isEphemeral, refersToSeq } from '../../../protocol/rpc.js';
import { TokenBucket } from '../../../protocol/token-bucket.js';
import { Backoff } from './backoff.js';
import { isStale, staleSeqError } from './call-queue.js';
import type { Connection, Reply } from './connection.js';
import type { Emitter } from './emitter.js';
import type { ClientEvents, PendingSend } from './events.js';
import type { OutboxStore, QueuedSend } from './outbox-store.js';
import { Timer } from './timer.js';

/**
 * Blanks the fields that the broker must not get. The encoder omits `undefined` fields, and this is far faster than
 * removing them with a rest pattern.
 */
const LOCAL_FIELDS: object = { queuedAt: undefined, hasLeft: undefined, epoch: undefined };
const MAX_IN_FLIGHT = 256;
const MAX_IN_FLIGHT_CHARS = 512 * 1024;

interface OutboxItem {
  send: QueuedSend;
  /** Settles the app's promise. Absent for a send that was stored by an earlier run of the app. */
  reply?: Reply;
}

/** The current connection, with the epoch and limits that the broker gave for it. */
interface Attached {
  connection: Connection;
  epoch: string;
  rateLimiter: TokenBucket | undefined;
  keyWindowMs: number;
}

const toPendingSend = (send: QueuedSend): PendingSend => ({ ...send, body: JSON.parse(send.body) });

/**
 * Sends messages in order, and resends each until it has a final answer. Sends are pipelined, and each names the
 * previous unanswered one of its conversation in `afterKey`. So when the broker refuses one with a retryable error, it
 * also refuses those behind it, and all are sent again in order. An ephemeral send is neither stored nor resent after a
 * disconnection, because the broker keeps no deduplication key for it.
 */
export class Outbox {
  #waiting: OutboxItem[] = [];
  /** The sends that have been transmitted and have no final answer, oldest first. */
  readonly #unsettled = new Set<OutboxItem>();
  /** The newest unsettled send of each conversation, which the next send names in `afterKey`. */
  readonly #newestUnsettled = new Map<string, OutboxItem>();
  #inFlight = 0;
  #inFlightChars = 0;
  #attached: Attached | undefined;
  #store: OutboxStore | undefined;
  #onDrained: (() => void) | undefined;
  readonly #pause = new Timer();
  readonly #backoff = new Backoff();

  constructor(private readonly emitter: Emitter<ClientEvents>) {}

  async load(store: OutboxStore): Promise<void> {
    const stored = await store.read();
    this.#store = store;
    for (const { send } of this.#waiting) if (!isEphemeral(send)) store.add(send);
    this.#waiting = [...stored.map((send) => ({ send })), ...this.#waiting];
  }

  add(send: QueuedSend, reply: Reply): void {
    this.#waiting.push({ send, reply });
    if (!isEphemeral(send)) this.#store?.add(send);
    this.#sendWaiting();
  }

  list(): PendingSend[] {
    return [...this.#unsettled, ...this.#waiting].map(({ send }) => toPendingSend(send));
  }

  cancel(matches: (send: QueuedSend) => boolean): boolean {
    return this.#fail(
      (send) => !send.hasLeft && matches(send),
      new HoldlineError('cancelled', 'the send was cancelled'),
    );
  }

  /** Calls `next` once the sends to a conversation that are already in the outbox have their final answers. */
  afterSends(conversation: string, next: () => void): void {
    const last = [...this.#unsettled, ...this.#waiting]
      .reverse()
      .find(({ send }) => send.conversation === conversation);
    if (!last) {
      next();
      return;
    }
    const { reply } = last;
    last.reply = (error, result) => {
      reply?.(error, result);
      next();
    };
  }

  /** Fails the waiting sends that refer to a seq and give no epoch, because in a new epoch that seq may be another message's. */
  failSeqSends(): void {
    this.#fail((send) => send.epoch === undefined && refersToSeq(send), staleSeqError());
  }

  attach(connection: Connection, { epoch, limits }: Result<'connect'>): void {
    const { sendsPerSecond, sendBurst, keyWindowMs } = limits;
    this.#attached = {
      connection,
      epoch,
      keyWindowMs,
      rateLimiter: sendsPerSecond > 0 ? new TokenBucket(sendsPerSecond, sendBurst) : undefined,
    };
    this.#sendWaiting();
  }

  detach(error: HoldlineError): void {
    this.#attached = undefined;
    this.#pause.clear();
    for (const item of this.#unsettled) if (isEphemeral(item.send)) this.#settle(item, error);
    this.#requeue();
    this.#onDrained?.();
  }

  /** Resolves when the outbox is empty, or when there is no connection to send the rest on. */
  async drained(): Promise<void> {
    if (!this.#attached || this.#waiting.length + this.#unsettled.size === 0) return;
    await new Promise<void>((resolve) => {
      this.#onDrained = resolve;
    });
  }

  /** Rejects the promise of every remaining send. Stored sends stay in the storage, for the user's next `connect()`. */
  async close(error: HoldlineError): Promise<void> {
    this.detach(error);
    for (const item of this.#waiting.splice(0)) {
      if (this.#store && !isEphemeral(item.send)) item.reply?.(error, undefined);
      else this.#settle(item, error);
    }
    await this.#store?.written();
  }

  #fail(matches: (send: QueuedSend) => boolean, error: HoldlineError): boolean {
    const failed = this.#waiting.filter(({ send }) => matches(send));
    this.#waiting = this.#waiting.filter(({ send }) => !matches(send));
    for (const item of failed) this.#settle(item, error);
    return failed.length > 0;
  }

  #requeue(): void {
    this.#waiting = [...this.#unsettled, ...this.#waiting];
    this.#unsettled.clear();
    this.#newestUnsettled.clear();
    this.#inFlight = 0;
    this.#inFlightChars = 0;
  }

  #sendWaiting(): void {
    // A send that got a retryable error is unsettled but not in flight. It is requeued once all the rest are answered.
    if (this.#inFlight === 0 && this.#unsettled.size > 0) this.#requeue();
    while (this.#attached && this.#waiting.length > 0 && this.#canSend()) {
      const waitMs = this.#attached.rateLimiter?.take();
      if (waitMs) this.#pause.set(waitMs, () => this.#sendWaiting());
      else this.#send(this.#attached, this.#waiting.shift() as OutboxItem);
    }
  }

  #canSend(): boolean {
    if (this.#pause.isSet || this.#unsettled.size > this.#inFlight) return false;
    return this.#inFlight < MAX_IN_FLIGHT && this.#inFlightChars < MAX_IN_FLIGHT_CHARS;
  }

  #send({ connection, epoch, keyWindowMs }: Attached, item: OutboxItem): void {
    const { queuedAt, hasLeft } = item.send;
    const params = Object.assign({}, item.send, LOCAL_FIELDS);
    try {
      if (Date.now() - queuedAt > keyWindowMs) {
        throw new HoldlineError('expired', 'the send has waited for longer than the broker remembers its key');
      }
      if (isStale(params, item.send.epoch, epoch)) throw staleSeqError();
      params.afterKey ??= this.#newestUnsettled.get(params.conversation)?.send.key;
      connection.request('messages.send', params, (error, result) => this.#onReply(item, error, result));
    } catch (error) {
      this.#settle(item, error as HoldlineError);
      return;
    }
    this.#unsettled.add(item);
    item.send.hasLeft = true;
    if (params.delivery !== 'transient') this.#newestUnsettled.set(params.conversation, item);
    if (!hasLeft && !isEphemeral(item.send)) this.#store?.add(item.send);
    this.#inFlight++;
    this.#inFlightChars += params.body.length;
  }

  #onReply(item: OutboxItem, error: HoldlineError | undefined, result: unknown): void {
    this.#inFlight--;
    this.#inFlightChars -= item.send.body.length;
    const isOutOfOrder = error?.code === 'out_of_order';
    // If the app set `afterKey` itself, that message may never be stored, so `out_of_order` is final for this send.
    if (!error?.retryable || (isOutOfOrder && item.send.afterKey !== undefined)) {
      this.#backoff.reset();
      this.#settle(item, error, result);
    } else if (!isOutOfOrder && !this.#pause.isSet) {
      this.#pause.set(error.retryAfterMs ?? this.#backoff.next(), () => this.#sendWaiting());
    }
    this.#sendWaiting();
  }

  #settle(item: OutboxItem, error: HoldlineError | undefined, result?: unknown): void {
    const { send, reply } = item;
    this.#unsettled.delete(item);
    if (this.#newestUnsettled.get(send.conversation) === item) this.#newestUnsettled.delete(send.conversation);
    if (!isEphemeral(send)) this.#store?.remove(send);
    reply?.(error, result);
    if (this.#waiting.length + this.#unsettled.size === 0) this.#onDrained?.();
    if (error) void this.emitter.emit('failed', { send: toPendingSend(send), error });
    else if (this.emitter.has('sent')) {
      void this.emitter.emit('sent', { send: toPendingSend(send), result: result as Result<'messages.send'> });
    }
  }
}
