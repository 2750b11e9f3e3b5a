import type { Result } from '../../../../protocol/calls.js';
import type { Events, Message } from '../../../../protocol/generated/types.js';
import { OWN_LOG } from '../../../../protocol/ids.js';
import { refersToSeq } from '../../../../protocol/rpc.js';
import type { Client } from '../client.js';
import type { Fetcher } from './fetcher.js';
import type { JoinedRooms } from './joined-rooms.js';
import * as mutations from './mutations.js';
import { failStaleReply, readOutbox } from './outbox-rows.js';
import {
  CONVERSATIONS,
  isInTimeline,
  isRoom,
  isSend,
  MESSAGES,
  META_KEY,
  type Meta,
  messageKey,
  newConversation,
  type Outgoing,
  type StoredConversation,
} from './records.js';
import type { Retrier } from './retrier.js';
import { applyRoomRecall } from './room-recalls.js';
import { toMessage } from './sender.js';
import type { Writer, WriteTx } from './writer.js';

/**
 * Stores the client's events in the database. Each listener returns the promise of its write, so an event is not
 * acknowledged until it is stored.
 */
export class EventRecorder {
  constructor(
    private readonly client: Client,
    private readonly user: string,
    private readonly writer: Writer,
    private readonly fetcher: Fetcher,
    private readonly rooms: JoinedRooms,
    private readonly retrier: Retrier,
  ) {
    client.on('message', (message) => isInTimeline(message) && this.#onMessage(message));
    client.on('update', (update) => this.#onUpdate(update));
    client.on('receipt', (receipt) => writer.edit((tx) => mutations.applyReceipt(tx, receipt)));
    client.on('self', (change) => this.#onOwnChange(change));
    client.on('group', ({ change }) => (change === 'updated' || change === 'channels') && fetcher.refreshSoon());
    client.on('gap', (gap) => this.#onGap(gap));
    client.on('synced', () => fetcher.refreshSoon());
    client.on('ejected', ({ conversation }) => rooms.remove(conversation));
    client.on('rejoined', ({ room, count }) => rooms.setCount(room, count));
  }

  /**
   * Clears the stored messages if the broker was restored or has forgotten this device. It must be called before any
   * event of the new connection is handled.
   */
  onConnected({ epoch, knownSince }: Result<'connect'>): Promise<void> {
    return this.writer.edit(async (tx) => {
      const meta = (await tx.get<Meta>(META_KEY)) as Meta;
      if (meta.epoch === epoch && meta.knownSince === knownSince) return;
      tx.put(META_KEY, { ...meta, epoch, knownSince });
      if (meta.epoch === undefined) return;
      // Neither a restored broker nor one that forgot this device will send all that has changed, so start afresh.
      await tx.clear(MESSAGES);
      for (const [key, { conversation }] of await tx.scan<StoredConversation>(CONVERSATIONS)) {
        tx.put(key, isRoom(conversation) ? { ...newConversation(conversation), floor: 0 } : undefined);
      }
      if (meta.epoch === epoch) return;
      for (const [, queued] of await readOutbox(tx)) {
        if (isSend(queued) && refersToSeq(queued.params)) failStaleReply(tx, queued);
      }
    });
  }

  async onSent(tx: WriteTx, params: Outgoing['params'], result: Result<'messages.send'>): Promise<void> {
    if (!isInTimeline(params)) return;
    await mutations.addMessage(tx, this.user, toMessage(this.user, params, result), false);
    // Refetch the message: moderation may have changed it, and after a resend it may already be edited or recalled.
    if (result.seq > 0) this.fetcher.refreshSoon(params.conversation, result.seq - 1);
  }

  #onMessage(message: Message): Promise<void> {
    const { conversation } = message;
    return this.rooms.edit(conversation, async (tx) => {
      // Fetch the summary of a conversation with no messages yet, since only the summary carries a group's name.
      if (!isRoom(conversation) && !(await mutations.getConversation(tx, conversation)).lastMessage)
        this.fetcher.refreshSoon(conversation);
      await mutations.addMessage(tx, this.user, message, true);
      // A mention by a blocked user does not count, and only the broker knows who is blocked.
      const isMention = message.mentionsEveryone || message.mentions?.includes(this.user);
      if (isMention && !isRoom(conversation)) this.fetcher.refreshSoon(conversation);
    });
  }

  #onUpdate({ conversation, seq, message }: Events['update']): Promise<void> {
    const { fetcher, writer } = this;
    if (isRoom(conversation)) return this.rooms.edit(conversation, (tx) => applyRoomRecall(tx, this.user, message));
    fetcher.invalidate(messageKey(message));
    if (message.recalled) fetcher.refreshSoon(conversation);
    // An update with seq 0 withdraws a campaign's message, which is deleted rather than shown as recalled.
    if (seq === 0) return writer.edit((tx) => mutations.removeMessages(tx, { conversation, seqs: [message.seq] }));
    return writer.edit(async (tx) => {
      if (await this.#mayMoveMention(tx, message)) fetcher.refreshSoon(conversation);
      await mutations.updateMessage(tx, message);
    });
  }

  /** Whether an edit may have changed the user's count of mentions, which the broker is then asked for. */
  async #mayMoveMention(tx: WriteTx, message: Message): Promise<boolean> {
    if (message.editedAt === undefined) return false;
    if (message.seq <= (await mutations.getConversation(tx, message.conversation)).readSeq) return false;
    const before = await tx.get<Message>(messageKey(message));
    return !before || mutations.isMention(this.user, before) !== mutations.isMention(this.user, message);
  }

  #onOwnChange(ownChange: Events['self']): Promise<void> | undefined {
    const { fetcher, writer } = this;
    const { change, conversation = '', readSeq = 0 } = ownChange;
    if (change === 'left' || change === 'deleted') fetcher.invalidate(conversation);
    if (change === 'left') return writer.edit((tx) => mutations.deleteConversation(tx, conversation, true));
    if (change === 'joined' || change === 'access') fetcher.refreshSoon();
    else if (conversation) fetcher.refreshSoon(conversation);
    if (change === 'read') return writer.edit((tx) => mutations.applyRead(tx, conversation, readSeq));
    if (change !== 'deleted') return undefined;
    return writer.edit((tx) => mutations.removeMessages(tx, ownChange));
  }

  /**
   * Fetches the log entries that a gap skipped. A gap in the user's own log is read in full, however long, because any
   * of its entries may have deleted messages.
   */
  async #onGap({ conversation, after, before }: Events['gap']): Promise<void> {
    // Wait until the messages that came before the gap are stored.
    await this.writer.edit(() => {});
    if (conversation !== OWN_LOG) return this.fetcher.fillGap(conversation, after, before);
    for (let [last, more] = [after, true]; more; ) {
      const page = await this.retrier.run(() => this.client.messages.changes({ conversation, after: last, before }));
      await Promise.all(
        page.events.map(
          ({ event, params }) => event === 'self' && params.change === 'deleted' && this.#onOwnChange(params),
        ),
      );
      [last, more] = [page.events.at(-1)?.params.seq ?? before, page.more];
    }
  }
}
