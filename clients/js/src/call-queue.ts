import type { CallOptions } from '../../../protocol/calls.js';
import { HoldlineError } from '../../../protocol/errors.js';
import { refersToSeq } from '../../../protocol/rpc.js';
import type { Connection, Reply } from './connection.js';
import { Timer } from './timer.js';

const RETRY_MS = 1000;

export interface DeviceCallOptions extends CallOptions {
  /**
   * The broker's epoch when the app got the seq that the call names. If the broker has another by the time that the call
   * would be sent, it fails with `epoch_changed`. By default it is the last epoch that the client knows of.
   */
  epoch?: string;
}

/** Whether params name a seq that was seen under another epoch, so that it may now be another message's. */
export const isStale = (params: unknown, seenEpoch: string | undefined, epoch: string | undefined): boolean =>
  seenEpoch !== undefined && seenEpoch !== epoch && refersToSeq(params);

export const staleSeqError = (): HoldlineError =>
  new HoldlineError('epoch_changed', 'it refers to a message from before a restore');

interface Call {
  method: string;
  params: object;
  reply: Reply;
  epoch?: string;
}

/**
 * Carries every request except `messages.send`. A call waits for a connection, and fails if that connection drops
 * before the answer. It is not retried, because it has no deduplication key and might take effect twice.
 */
export class CallQueue {
  readonly #waiting = new Set<Call>();
  readonly #inFlight = new Set<Call>();
  readonly #retries = new Set<Timer>();
  #connection: Connection | undefined;
  #epoch: string | undefined;
  #closeError: HoldlineError | undefined;

  get isAttached(): boolean {
    return this.#connection !== undefined;
  }

  /** Sends a call, or queues it until there is a connection. Returns a function that cancels it while it is queued. */
  add(method: string, params: object, reply: Reply, epoch?: string): () => void {
    const call = { method, params, reply, epoch };
    if (this.#closeError) reply(this.#closeError, undefined);
    else if (this.#connection) this.#start(this.#connection, call);
    else this.#waiting.add(call);
    return () => this.#waiting.delete(call);
  }

  /**
   * Sends a call that restores state on a new connection, such as a room join or a presence subscription. After a
   * retryable error it is repeated for as long as that connection lasts and `params` returns a value, so `reply` gets
   * only a success or a final error.
   */
  restore(method: string, params: () => object | undefined, reply: Reply): void {
    const connection = this.#connection;
    const current = params();
    if (!connection || !current) return;
    const onReply: Reply = (error, result) => {
      if (this.#connection !== connection) return;
      if (!error?.retryable) return reply(error, result);
      const retry = new Timer();
      this.#retries.add(retry);
      retry.set(RETRY_MS, () => this.#retries.delete(retry) && this.restore(method, params, reply));
    };
    this.#start(connection, { method, params: current, reply: onReply });
  }

  /** Starts to use a new connection. `restore` runs first, so that its calls go ahead of the queued ones. */
  attach(connection: Connection, epoch: string, restore: () => void): void {
    this.#epoch = epoch;
    this.#connection = connection;
    restore();
    for (const call of this.#waiting) this.#start(connection, call);
    this.#waiting.clear();
  }

  detach(error: HoldlineError): void {
    this.#connection = undefined;
    for (const retry of this.#retries) retry.clear();
    this.#retries.clear();
    fail(this.#inFlight, error);
  }

  /** Fails the queued calls that refer to a seq and give no epoch, because in a new epoch that seq may be another message's. */
  failSeqCalls(): void {
    fail(this.#waiting, staleSeqError(), ({ params, epoch }) => epoch === undefined && refersToSeq(params));
  }

  close(error: HoldlineError): void {
    this.#closeError = error;
    this.detach(error);
    fail(this.#waiting, error);
  }

  #start(connection: Connection, call: Call): void {
    try {
      if (isStale(call.params, call.epoch, this.#epoch)) throw staleSeqError();
      connection.request(call.method, call.params, (error, result) => {
        this.#inFlight.delete(call);
        call.reply(error, result);
      });
      this.#inFlight.add(call);
    } catch (error) {
      call.reply(error as HoldlineError, undefined);
    }
  }
}

function fail(calls: Set<Call>, error: HoldlineError, matches: (call: Call) => boolean = () => true): void {
  for (const call of calls) if (matches(call) && calls.delete(call)) call.reply(error, undefined);
}
