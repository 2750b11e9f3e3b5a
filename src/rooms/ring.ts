import { PAGE_BYTES } from '../../protocol/limits.js';
import { isInHistory, type MessageEntry } from '../chat/entries.js';
import type { Store } from '../store/store.js';
import { eras, FIRST_ERA, roomLog } from './tables.js';

/** Half a page, since the answer to a join also holds the attributes. */
const RING_BYTES = PAGE_BYTES / 2;

/** A room's recent messages. */
export class Ring {
  readonly #kept: { message: MessageEntry; bytes: number }[] = [];
  #bytes = 0;

  constructor(private readonly capacity: number) {}

  get messages(): MessageEntry[] {
    return this.#kept.map(({ message }) => message);
  }

  add(message: MessageEntry): void {
    const bytes =
      Buffer.byteLength(message.body ?? '') + (message.details ? JSON.stringify(message.details).length : 0);
    this.#kept.push({ message, bytes });
    this.#bytes += bytes;
    while (this.#kept.length > this.capacity || (this.#bytes > RING_BYTES && this.#kept.length > 1)) {
      this.#bytes -= this.#kept.shift()?.bytes ?? 0;
    }
  }

  replace(message: MessageEntry): void {
    for (const kept of this.#kept) if (kept.message.id === message.id) kept.message = message;
  }

  withKey(from: string, key: string): MessageEntry | undefined {
    return this.#kept.find(({ message }) => message.key === key && message.from === from)?.message;
  }

  /** If the id is not here, it has dropped out, and all that is here is newer. */
  after(id: string): MessageEntry[] {
    return this.messages.slice(this.#kept.findIndex(({ message }) => message.id === id) + 1);
  }
}

/** The end of a room's stored history, oldest first, as its members had it live. */
export async function loadRecent(store: Store, room: string, limit: number): Promise<MessageEntry[]> {
  const era = (await store.get(eras.at(room))) ?? FIRST_ERA;
  const rows = await roomLog(room).read(store, { after: 0, reverse: true, limit, maxBytes: RING_BYTES });
  const messages = rows.map(({ value }) => value).filter(isInHistory);
  return messages
    .filter(({ version }) => version === era)
    .map((message) => ({ ...message, seq: 0 }))
    .reverse();
}
