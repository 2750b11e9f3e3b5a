import { HoldlineError } from '../../../../protocol/errors.js';
import type { Conversation, Message } from '../../../../protocol/generated/types.js';
import type { Client } from '../client.js';
import { Timer } from '../timer.js';
import type { Database } from './database.js';
import {
  applySummary,
  deleteConversation,
  evictThrough,
  getConversation,
  putConversation,
  updateMessage,
} from './mutations.js';
import {
  CONVERSATIONS,
  conversationKey,
  isInTimeline,
  isRoom,
  messageKey,
  messageRange,
  type StoredConversation,
  storedEpoch,
} from './records.js';
import type { Retrier } from './retrier.js';
import type { Writer, WriteTx } from './writer.js';

const PAGE_SIZE = 200;
/**
 * The most pages fetched to fill a gap. If the gap is longer, the messages before it are evicted, and are fetched again
 * when the user pages back.
 */
const MAX_FILL_PAGES = 5;
const REFRESH_DELAY_MS = 150;
const WHOLE_LIST = '';

/**
 * The message keys and conversations that events have changed or deleted from since a fetch began. The fetch's answer
 * may be older than those events, so it must not overwrite them.
 */
class ConcurrentChanges extends Set<string> {
  invalidates(conversation: string): boolean {
    return this.has(conversation) || this.has(conversation.split('/')[0] as string);
  }
}

/** Fetches what events do not deliver: the conversation list, older pages, and the log entries that a gap skipped. */
export class Fetcher {
  readonly #openFetches = new Set<ConcurrentChanges>();
  /** The conversations to refresh, each with the seq after which to refetch its messages, or `Infinity` for none. */
  readonly #stale = new Map<string, number>();
  readonly #timer = new Timer();
  #isRefreshing = false;

  constructor(
    private readonly client: Client,
    private readonly user: string,
    private readonly database: Database,
    private readonly writer: Writer,
    private readonly retrier: Retrier,
  ) {}

  /** Records that an event changed a message or a whole conversation, so that fetches in flight do not undo it. */
  invalidate(keyOrConversation: string): void {
    for (const changes of this.#openFetches) changes.add(keyOrConversation);
  }

  /**
   * Schedules a refresh of one conversation's summary or, with no argument, of the whole list. With `after`, the
   * conversation's messages after that seq are refetched too.
   */
  refreshSoon(conversation = WHOLE_LIST, after = Infinity): void {
    this.#stale.set(conversation, Math.min(after, this.#stale.get(conversation) ?? Infinity));
    if (!this.#timer.isSet && !this.#isRefreshing) this.#timer.set(REFRESH_DELAY_MS, () => void this.#refresh());
  }

  stop(): void {
    this.#timer.clear();
  }

  /** Fetches and stores up to `limit` messages from before the oldest stored one. */
  fetchOlder(conversation: string, limit: number): Promise<void> {
    return this.#trackChanges(async (changes) => {
      const { floor } = await this.#storedConversation(conversation);
      // A room's messages come with its join. Storing a page of a room that was left would list it as joined.
      if (floor === 0 || isRoom(conversation)) return;
      const before = floor === undefined ? undefined : floor + 1;
      const { messages, more } = await this.client.messages.history({ conversation, before, limit });
      await this.writer.edit(async (tx) => {
        const stored = await getConversation(tx, conversation);
        if (stored.floor !== floor || changes.invalidates(conversation)) return;
        this.#store(tx, changes, messages);
        putConversation(tx, { ...stored, floor: more ? (messages[0] as Message).seq - 1 : 0 });
      });
    });
  }

  /**
   * Fetches and stores the log entries between two seqs. It never rejects: if the gap is too long or cannot be fetched,
   * or nothing older is stored, it evicts the messages below `before` instead.
   */
  fillGap(conversation: string, after: number, before: number): Promise<void> {
    return this.#trackChanges(async (changes) => {
      const [oldest] = await this.database.scan({ ...messageRange(conversation), limit: 1 });
      const hasEarlierMessages = oldest !== undefined && (oldest[1] as Message).seq <= after;
      for (let [page, last] = [0, after]; hasEarlierMessages && page < MAX_FILL_PAGES; page++) {
        const read = () => this.client.messages.changes({ conversation, after: last, before });
        const result = await this.retrier.run(read).catch(() => undefined);
        if (!result) break;
        await this.writer.edit(async (tx) => {
          for (const { event, params } of result.events) {
            if (event === 'message' && isInTimeline(params)) this.#store(tx, changes, [params]);
            if (event === 'update') await updateMessage(tx, params.message);
          }
        });
        if (!result.more) return;
        last = result.events.at(-1)?.params.seq as number;
      }
      await this.writer.edit((tx) => evictThrough(tx, conversation, before - 1));
    });
  }

  async #trackChanges(work: (changes: ConcurrentChanges) => Promise<void>): Promise<void> {
    const changes = new ConcurrentChanges();
    this.#openFetches.add(changes);
    await work(changes).finally(() => this.#openFetches.delete(changes));
  }

  #store(tx: WriteTx, changes: ConcurrentChanges, messages: Message[]): void {
    for (const message of messages) {
      const { conversation, seq } = message;
      // The event may have arrived before there was a stored message to change, so fetch the message again.
      if (changes.invalidates(conversation) || changes.has(messageKey(message)))
        this.refreshSoon(conversation, seq - 1);
      else tx.put(messageKey(message), message);
    }
  }

  async #storedConversation(conversation: string): Promise<Partial<StoredConversation>> {
    return (await this.database.get([conversationKey(conversation)]))[0] ?? {};
  }

  async #refresh(): Promise<void> {
    this.#isRefreshing = true;
    for (const conversation of [...this.#stale.keys()]) {
      const after = this.#stale.get(conversation) as number;
      this.#stale.delete(conversation);
      const read = (changes: ConcurrentChanges): Promise<void> =>
        conversation === WHOLE_LIST
          ? this.#refreshList(changes)
          : this.#refreshConversation(changes, conversation, after);
      await this.retrier.run(() => this.#trackChanges(read)).catch(() => {});
    }
    this.#isRefreshing = false;
    if (this.#stale.size > 0 && this.client.state !== 'closed')
      this.#timer.set(REFRESH_DELAY_MS, () => void this.#refresh());
  }

  async #refreshList(changes: ConcurrentChanges): Promise<void> {
    const known = await this.database.scan(CONVERSATIONS);
    const missing = new Set(
      known.map(([, stored]) => (stored as StoredConversation).conversation).filter((name) => !isRoom(name)),
    );
    let cursor: string | undefined;
    do {
      const page = await this.client.conversations.list({ cursor, limit: PAGE_SIZE });
      for (const { conversation } of page.conversations) missing.delete(conversation);
      await Promise.all(page.conversations.map((summary) => this.#applySummary(changes, summary)));
      cursor = page.cursor;
    } while (cursor);
    // A conversation that the list lacks may be hidden or have moved between pages, so check each before deleting it.
    for (const conversation of missing) this.refreshSoon(conversation);
  }

  async #refreshConversation(changes: ConcurrentChanges, conversation: string, start: number): Promise<void> {
    try {
      for (let after = start; after < Infinity; ) {
        const { messages, more } = await this.client.messages.history({ conversation, after, limit: PAGE_SIZE });
        await this.writer.edit((tx) => this.#store(tx, changes, messages));
        after = more ? (messages.at(-1) as Message).seq : Infinity;
      }
      await this.#applySummary(changes, await this.client.conversations.get({ conversation }));
    } catch (error) {
      if (!(error instanceof HoldlineError && ['not_found', 'not_member'].includes(error.code))) throw error;
      await this.writer.edit((tx) => deleteConversation(tx, conversation));
    }
  }

  async #applySummary(changes: ConcurrentChanges, summary: Conversation): Promise<void> {
    const { conversation, lastMessage } = summary;
    const epoch = await storedEpoch(this.database);
    const local = await this.#storedConversation(conversation);
    const localSeq = local.lastMessage?.seq ?? local.floor;
    // Fetch any messages that no event has delivered, such as imported ones.
    if (lastMessage && localSeq !== undefined && lastMessage.seq > localSeq + 1)
      await this.fillGap(conversation, localSeq, lastMessage.seq);
    await this.writer.edit((tx) => {
      const isStale = changes.invalidates(conversation) || (lastMessage && changes.has(messageKey(lastMessage)));
      return isStale ? this.refreshSoon(conversation) : applySummary(tx, this.user, summary);
    });
    const { readSeq = 0 } = local;
    // The user read the conversation while offline, and the broker does not know yet.
    if (readSeq > summary.readSeq) await this.client.conversations.read({ conversation, seq: readSeq }, { epoch });
  }
}
