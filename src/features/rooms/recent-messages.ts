import { PAGE_BYTES } from '../../../protocol/limits.js';
import { isInHistory, type MessageEntry } from '../../core/log/entries.js';
import { boundAfterId } from '../../platform/cluster/node.js';
import type { Store } from '../../platform/store/store.js';
import { FIRST_GENERATION, generations, roomLog } from './tables.js';

const sizeOf = ({ body = '', details }: MessageEntry): number =>
  Buffer.byteLength(body) + (details ? JSON.stringify(details).length : 0);

/** A room's most recent messages, oldest first, bounded in number and in bytes. */
export class RecentMessages {
  readonly #kept: { message: MessageEntry; bytes: number }[] = [];
  #bytes = 0;

  constructor(private readonly capacity: number) {}

  get messages(): MessageEntry[] {
    return this.#kept.map(({ message }) => message);
  }

  add(message: MessageEntry): void {
    const bytes = sizeOf(message);
    this.#kept.push({ message, bytes });
    this.#bytes += bytes;
    while (this.#kept.length > this.capacity || (this.#bytes > PAGE_BYTES && this.#kept.length > 1)) {
      this.#bytes -= this.#kept.shift()?.bytes ?? 0;
    }
  }

  /**
   * Adds the missing messages from another node or from the store. A recalled copy replaces one that is not recalled.
   */
  merge(others: MessageEntry[]): void {
    const byId = new Map(this.messages.map((message) => [message.id, message]));
    const missing = others.filter(
      ({ id, details }) => !byId.has(id) || (details?.recalled && !byId.get(id)?.details?.recalled),
    );
    if (missing.length === 0) return;
    for (const message of missing) byId.set(message.id, message);
    this.#kept.length = 0;
    this.#bytes = 0;
    for (const message of [...byId.values()].sort((a, b) => (a.id < b.id ? -1 : 1))) this.add(message);
  }

  replace(message: MessageEntry): void {
    for (const kept of this.#kept) if (kept.message.id === message.id) kept.message = message;
  }

  findByKey(from: string, key: string): MessageEntry | undefined {
    return this.#kept.find(({ message }) => message.key === key && message.from === from)?.message;
  }

  /**
   * The messages that follow the one with this id. If that message has been evicted, or lost in a crash, the order of
   * the ids decides.
   */
  after(id: string): MessageEntry[] {
    const index = this.#kept.findIndex(({ message }) => message.id === id);
    return index < 0
      ? this.messages.filter((message) => message.id > boundAfterId(id))
      : this.messages.slice(index + 1);
  }
}

/** The newest of the messages, at most `count` of them. They exceed `bytes` by at most one message. */
export function newest(messages: MessageEntry[], count: number, bytes: number): MessageEntry[] {
  let start = messages.length;
  for (let left = bytes; start > 0 && messages.length - start < count && left > 0; ) {
    left -= sizeOf(messages[--start] as MessageEntry);
  }
  return messages.slice(start);
}

/**
 * The newest messages of a room's stored history, oldest first. Each has seq 0, as it did when it was delivered live.
 */
export async function loadRecent(store: Store, room: string, limit: number): Promise<MessageEntry[]> {
  const generation = (await store.get(generations.at(room))) ?? FIRST_GENERATION;
  const rows = await roomLog(room).read(store, { after: 0, reverse: true, limit, maxBytes: PAGE_BYTES });
  const messages = rows.map(({ value }) => value).filter(isInHistory);
  return messages
    .filter(({ version }) => version === generation)
    .map((message) => ({ ...message, seq: 0 }))
    .reverse();
}
