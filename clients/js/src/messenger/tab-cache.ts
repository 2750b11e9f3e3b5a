import type { Database, Row } from './database.js';
import {
  byQueuedAt,
  CONVERSATIONS,
  inRange,
  isSend,
  META_KEY,
  type Meta,
  OUTBOX,
  type Outgoing,
  outgoingKey,
  type Queued,
  type StoredConversation,
  storedEpoch,
} from './records.js';

/**
 * A view that holds some of the database's rows in a tab. The cache delivers rows to it only from its queue of reads,
 * so they arrive in order.
 */
export interface CacheObserver {
  wants(key: string): boolean;
  /** Receives the changed rows that `wants` accepted. The cached conversations or outbox may have changed too. */
  onChange(rows: Row[]): void;
  reload(): Promise<void>;
}

/**
 * A tab's in-memory copy of the stored conversations and outbox. Its reads run one at a time, so that an older value
 * never overwrites a newer one.
 */
export class TabCache {
  /** The epoch of the messages that this tab shows. */
  epoch: string | undefined;
  readonly conversations = new Map<string, StoredConversation>();
  readonly observers = new Set<CacheObserver>();
  readonly #outbox = new Map<string, Queued>();
  /** This tab's sends and changes that are not in the database yet. */
  readonly #unsaved = new Map<string, Queued>();
  readonly #changed = new Set<string>();
  #queue: Promise<unknown> = Promise.resolve();
  /** Settles when the files that were added so far have been read. Later rows wait for it, to be saved in order. */
  #filesRead: Promise<unknown> | undefined;

  constructor(
    readonly database: Database,
    readonly report: (error: unknown) => void,
  ) {}

  /** The sends and changes in the outbox, oldest first, including this tab's that are not saved yet. */
  get queued(): Queued[] {
    return [...new Map([...this.#unsaved, ...this.#outbox]).values()].sort(byQueuedAt);
  }

  /** The sends among `queued`. */
  get outbox(): Outgoing[] {
    return this.queued.filter(isSend);
  }

  /** Runs `work` once everything that was enqueued before it has finished. */
  enqueue<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }

  reload(): Promise<void> {
    return this.enqueue(async () => {
      const epoch = await storedEpoch(this.database);
      const rows = [...(await this.database.scan(CONVERSATIONS)), ...(await this.database.scan(OUTBOX))];
      this.conversations.clear();
      this.#outbox.clear();
      this.#apply(rows);
      await Promise.all([...this.observers].map((observer) => observer.reload()));
      this.epoch = epoch;
    });
  }

  onSaved(keys: string[]): void {
    const isScheduled = this.#changed.size > 0;
    for (const key of keys) this.#changed.add(key);
    if (!isScheduled) this.enqueue(() => this.#readChanged()).catch(this.report);
  }

  /**
   * Adds a row to the outbox, with its file's content. The views show it at once, and the promise resolves with the
   * row's key once it is saved.
   */
  async addOutgoing(outgoing: Queued, file?: Promise<Row>): Promise<string> {
    const key = outgoingKey(outgoing);
    this.#unsaved.set(key, outgoing);
    this.#notify([]);
    try {
      if (file) this.#filesRead = Promise.allSettled([this.#filesRead, file]).then(() => {});
      const [, ...fileRows] = await Promise.all([this.#filesRead, ...(file ? [file] : [])]);
      await this.database.write([[key, outgoing], ...fileRows]);
      return key;
    } catch (error) {
      this.#unsaved.delete(key);
      this.#notify([]);
      throw error;
    }
  }

  async #readChanged(): Promise<void> {
    const isWanted = (key: string): boolean =>
      key === META_KEY ||
      inRange(CONVERSATIONS, key) ||
      inRange(OUTBOX, key) ||
      [...this.observers].some((observer) => observer.wants(key));
    const keys = [...this.#changed].filter(isWanted);
    this.#changed.clear();
    const values = await this.database.get(keys);
    const rows = keys.map((key, i): Row => [key, values[i]]);
    this.#apply(rows);
    this.#notify(rows);
  }

  #apply(rows: Row[]): void {
    for (const [key, value] of rows) {
      if (key === META_KEY) this.epoch = (value as Meta | undefined)?.epoch;
      this.#unsaved.delete(key);
      const [map, name] = inRange(CONVERSATIONS, key)
        ? [this.conversations, key.slice(CONVERSATIONS.after.length)]
        : [this.#outbox, key];
      if (value === undefined) map.delete(name);
      else if (inRange(CONVERSATIONS, key) || inRange(OUTBOX, key))
        map.set(name, value as StoredConversation & Outgoing);
    }
  }

  #notify(rows: Row[]): void {
    for (const observer of this.observers) observer.onChange(rows.filter(([key]) => observer.wants(key)));
  }
}
