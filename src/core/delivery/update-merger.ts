import type { Notice, ReceivedNotice } from '../../platform/pubsub/notices.js';
import type { ConversationRef } from '../conversations/ref.js';
import type { DeliveryState } from './delivery-state.js';
import { UpdateRun } from './update-run.js';

/** How often the held updates are checked for whether they may leave. */
const CHECK_EVERY_MS = 100;

/** The notice of a log entry, as this node's listeners share it. */
export type ReceivedEntry = ReceivedNotice & { readonly notice: Notice<'entry'> };

/** Receives the entries that were held back from a connection. */
export interface MergeSink {
  /**
   * Sends the entries, which are in order. Every unsent entry that lies before one of them, and is not among them, is an
   * update that a later one has replaced. Entries past the last of them must be read from the log.
   */
  sendHeld(delivery: DeliveryState, entries: Iterable<ReceivedEntry>): void;
}

/** The entries of one conversation that are held back from one connection. */
interface Hold {
  readonly sink: MergeSink;
  /** The entries in order. An update is under the seq of its message, and any other entry under its own. */
  readonly entries: Map<number, ReceivedEntry>;
  /** The seq of the last of `entries`, or 0. */
  through: number;
}

interface ChangingConversation {
  readonly run: UpdateRun;
  readonly holds: Map<DeliveryState, Hold>;
}

/**
 * Holds back the updates of messages that change often, so that each connection is sent only the latest. An update shows
 * its whole message, so without this, n members who all react would cost each other n² copies of it.
 *
 * A held entry does not count as sent. So a hold can be dropped at any time, and the entries read from the log instead.
 */
export class UpdateMerger {
  /** The conversations that have had updates lately, by the id of their log. */
  readonly #changing = new Map<string, ChangingConversation>();
  #timer: NodeJS.Timeout | undefined;

  /**
   * Takes a live entry if it must wait, or if others wait before it, and later or at once gives it to `sink`. Returns
   * false if the caller is to send the entry itself. Only updates wait: any other entry takes those along.
   */
  take(sink: MergeSink, delivery: DeliveryState, received: ReceivedEntry): boolean {
    const { entry, target } = received.notice;
    const changing = this.#changing.get(delivery.ref.log.id) ?? (target && this.#start(delivery.ref));
    if (!changing) return false;
    const { run, holds } = changing;
    const mayLeave = !target || run.admit(entry.seq, target);
    if (mayLeave && !holds.has(delivery)) return false;

    const hold = holds.get(delivery) ?? { sink, entries: new Map(), through: 0 };
    holds.set(delivery, hold);
    if (entry.seq === Math.max(delivery.sent, hold.through) + 1 && !run.isTooLarge) {
      const { seq } = target ?? entry;
      hold.entries.delete(seq);
      hold.entries.set(seq, received);
      hold.through = entry.seq;
    } else {
      hold.entries.clear();
      hold.through = 0;
    }
    if (mayLeave) send(holds, delivery, hold);
    return true;
  }

  #start({ log, kind }: ConversationRef): ChangingConversation {
    const changing = { run: new UpdateRun(kind), holds: new Map() };
    this.#changing.set(log.id, changing);
    this.#timer ??= setInterval(() => this.#sendDue(), CHECK_EVERY_MS).unref();
    return changing;
  }

  #sendDue(): void {
    const now = performance.now();
    for (const [id, { run, holds }] of this.#changing) {
      if (run.release(now)) for (const [delivery, hold] of holds) send(holds, delivery, hold);
      if (run.isOver(now)) this.#changing.delete(id);
    }
    if (this.#changing.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}

function send(holds: Map<DeliveryState, Hold>, delivery: DeliveryState, { sink, entries }: Hold): void {
  holds.delete(delivery);
  sink.sendHeld(delivery, entries.values());
}
