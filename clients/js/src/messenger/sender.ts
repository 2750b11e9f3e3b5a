import type { Result } from '../../../../protocol/calls.js';
import { HoldlineError, messageOf } from '../../../../protocol/errors.js';
import type { Message } from '../../../../protocol/generated/types.js';
import { foldReaction } from '../../../../protocol/reactions.js';
import { isStale, staleSeqError } from '../call-queue.js';
import type { Client } from '../client.js';
import type { UploadProgress } from '../upload.js';
import type { Database } from './database.js';
import { failStaleReply, readOutbox, removeQueued } from './outbox-rows.js';
import {
  conversationOf,
  isPlainSend,
  isRoom,
  isSend,
  messageKey,
  type Outgoing,
  type OutgoingChange,
  type OutgoingFile,
  outgoingKey,
  type Queued,
} from './records.js';
import type { Retrier } from './retrier.js';
import { readFile } from './stored-file.js';
import type { Writer, WriteTx } from './writer.js';

/** Builds the message that a send's recipients will see, unless moderation changes it. */
export function toMessage(
  user: string,
  params: Outgoing['params'],
  { id, seq, sentAt }: Result<'messages.send'>,
): Message {
  const { afterKey, push, priority, delivery, mentionsEveryone, ...content } = params;
  const flags = {
    delivery: delivery === 'counted' ? undefined : delivery,
    mentionsEveryone: mentionsEveryone || undefined,
  };
  return { ...content, ...flags, id, seq, sentAt, from: user };
}

/** Stores what follows from a send or change that the broker has accepted. */
type Outcome = (tx: WriteTx) => unknown;

/**
 * Picks the rows whose turn has come. In each conversation a send waits for the files and changes before it, while
 * plain sends are pipelined by the client. A change waits only for other changes, since a long upload could make a
 * recall too late.
 */
function dueOf(outbox: Queued[]): Queued[] {
  const [sendsWait, changesWait] = [new Set<string>(), new Set<string>()];
  return outbox.filter((queued) => {
    if (queued.failure) return false;
    const conversation = conversationOf(queued);
    const isDue = !(isSend(queued) ? sendsWait : changesWait).has(conversation);
    if (!isPlainSend(queued)) sendsWait.add(conversation);
    if (!isSend(queued)) changesWait.add(conversation);
    return isDue;
  });
}

/**
 * Hands each send and change in the stored outbox to the client, once. A later leader may repeat it: a send's
 * deduplication key prevents a duplicate, and a change has the same effect twice as once.
 */
export class Sender {
  /** The rows that are being worked on, by key. Aborting one stops its upload. */
  readonly #inFlight = new Map<string, AbortController>();

  constructor(
    private readonly client: Client,
    private readonly database: Database,
    private readonly writer: Writer,
    private readonly retrier: Retrier,
    /** Stores the message of a send that the broker has accepted. */
    private readonly onSent: (
      tx: WriteTx,
      params: Outgoing['params'],
      result: Result<'messages.send'>,
    ) => Promise<void>,
  ) {}

  /**
   * Starts the rows that are due, if the client is connected. Until then they stay where they can be discarded. It also
   * stops the uploads that have been discarded.
   */
  async sendOutbox(): Promise<void> {
    const ready = await this.writer.edit(async (tx) => {
      const outbox = new Map(await readOutbox(tx));
      for (const [key, controller] of this.#inFlight) if (!outbox.has(key)) controller.abort();
      if (this.client.state !== 'connected') return [];
      return dueOf([...outbox.values()]).filter(
        (queued) => !this.#inFlight.has(outgoingKey(queued)) && this.#admit(tx, queued),
      );
    });
    for (const queued of ready) if (!this.#inFlight.has(outgoingKey(queued))) void this.#run(queued);
  }

  /** Returns whether a row may go to the broker, and marks it as failed if it may not. */
  #admit(tx: WriteTx, queued: Queued): boolean {
    if (isSend(queued) && isStale(queued.params, queued.epoch, this.client.hello?.epoch)) {
      failStaleReply(tx, queued);
      return false;
    }
    const failure = isSend(queued) ? this.#resendError(queued)?.toJSON() : undefined;
    if (failure) tx.put(outgoingKey(queued), { ...queued, failure });
    // A file's message leaves only after the upload, and can be discarded until then.
    else if (!queued.leftAt && !(isSend(queued) && queued.upload))
      tx.put(outgoingKey(queued), { ...queued, leftAt: Date.now() });
    return !failure;
  }

  /**
   * Returns an error if resending could duplicate the message: the send may have arrived already, and the broker has
   * forgotten its key or, for a room, never kept it. Only `retry` sends such a message again.
   */
  #resendError({ leftAt, params }: Outgoing): HoldlineError | undefined {
    if (leftAt === undefined) return undefined;
    const isKeyExpired = Date.now() - leftAt > (this.client.hello?.limits.keyWindowMs ?? Infinity);
    if (!isKeyExpired && !isRoom(params.conversation)) return undefined;
    return new HoldlineError('expired', 'it may have been sent, and the broker no longer knows its key');
  }

  /** Carries out one row, and then removes it from the outbox or stores why it failed. */
  async #run(queued: Queued): Promise<void> {
    const [key, controller] = [outgoingKey(queued), new AbortController()];
    this.#inFlight.set(key, controller);
    const work = isSend(queued) ? this.#send(queued, controller.signal) : this.#change(queued);
    const outcome = await work.catch((error) =>
      error instanceof HoldlineError ? error : new HoldlineError('internal', messageOf(error)),
    );
    // The row stays in the outbox for the next connection, in this tab or another.
    if (outcome instanceof Error && this.client.state === 'closed') return;
    await this.writer.edit(async (tx) => {
      const stored = await tx.get<Queued>(key);
      if (outcome instanceof Error) tx.put(key, stored && { ...stored, failure: outcome.toJSON() });
      else {
        removeQueued(tx, queued);
        await outcome?.(tx);
      }
      this.#inFlight.delete(key);
    });
  }

  async #send(outgoing: Outgoing, signal: AbortSignal): Promise<Outcome> {
    const { upload, leftAt, epoch } = outgoing;
    let { params } = outgoing;
    if (upload) {
      const file = (leftAt && upload.file) || (await this.#upload(outgoing, upload, signal));
      if (!(await this.#update(outgoing, { leftAt: leftAt ?? Date.now() })))
        throw new HoldlineError('cancelled', 'the send was discarded');
      params = { ...params, attachments: [...(params.attachments ?? []), file] };
    }
    const result = await this.client.messages.send(params, { epoch });
    if (result.shed) throw new HoldlineError('busy', 'the room is too busy');
    return (tx) => this.onSent(tx, params, result);
  }

  /** Uploads a send's file from where it stopped, or afresh if the broker no longer has it. Resolves with its id. */
  async #upload(outgoing: Outgoing, upload: OutgoingFile, signal: AbortSignal): Promise<string> {
    const source = await readFile(this.database, outgoing.params.key);
    const { name, mimeType, file: resume } = upload;
    const onProgress = (progress: UploadProgress): void =>
      void this.#update(outgoing, { upload: { ...upload, ...progress } });
    const options = { name, mimeType, signal, onProgress };
    const { file } = await this.client.upload(source, { ...options, resume }).catch((error: HoldlineError) => {
      if (resume === undefined || error.code !== 'not_found') throw error;
      return this.client.upload(source, options);
    });
    return file;
  }

  async #change(queued: OutgoingChange): Promise<undefined> {
    const { messages } = this.client;
    const { conversation, seq, id } = queued.target;
    const target = isRoom(conversation) ? { conversation, id } : { conversation, seq };
    const options = { epoch: this.client.hello?.epoch };
    await this.#checkTarget(queued, options.epoch);
    let { change } = queued;
    if (change.action === 'toggleReaction') {
      const { reaction } = change;
      const { mine } = await this.retrier.run(() => messages.reactions({ conversation, seq, limit: 1 }, options));
      change = { action: mine.map(foldReaction).includes(foldReaction(reaction)) ? 'unreact' : 'react', reaction };
      // The choice is stored first, because toggling again after a lost answer would undo it.
      await this.#update(queued, { change });
    }
    const { action, ...fields } = change;
    await this.retrier.run(() =>
      this.client.call(`messages.${action}` as 'messages.recall', { ...fields, ...target }, options),
    );
  }

  /** Throws unless the seq that a change names is still its message's. A restore may have given it to another. */
  async #checkTarget({ target, epoch: seenEpoch }: OutgoingChange, epoch: string | undefined): Promise<void> {
    const { conversation, seq, id } = target;
    if (isRoom(conversation)) return;
    const stored = await this.writer.edit((tx) => tx.get<Message>(messageKey(target)));
    if (stored?.id === id) return;
    const { messages } = await this.retrier.run(() =>
      this.client.messages.history({ conversation, after: seq - 1, limit: 1 }, { epoch }),
    );
    if (messages[0]?.id === id) return;
    throw seenEpoch === epoch
      ? new HoldlineError('not_found', 'the message is no longer there', { info: { reason: 'no_message' } })
      : staleSeqError();
  }

  /** Sets fields of a row. Resolves with false if the row has been discarded. */
  #update<Row extends Queued>(queued: Row, fields: Partial<Row>): Promise<boolean> {
    const key = outgoingKey(queued);
    return this.writer.edit(async (tx) => {
      const stored = await tx.get<Row>(key);
      if (stored) tx.put(key, { ...stored, ...fields });
      return stored !== undefined;
    });
  }
}
