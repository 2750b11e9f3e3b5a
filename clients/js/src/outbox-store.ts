import type { PendingSend } from './events.js';
import type { StoredValue } from './storage.js';

/** A send in the form in which it is queued and stored, with its body as JSON text. */
export type QueuedSend = PendingSend & { body: string; epoch?: string };

const idOf = ({ conversation, key }: QueuedSend): string => `${conversation}\n${key}`;

/**
 * Keeps the outbox in the app's storage. Tabs may share that storage, so each write reads the stored list and changes
 * only the sends that this client has added or removed.
 */
export class OutboxStore {
  /** The changes that are not written yet, by the send's id. A value of `undefined` removes the send. */
  readonly #changes = new Map<string, QueuedSend | undefined>();

  constructor(private readonly stored: StoredValue<QueuedSend[]>) {}

  async read(): Promise<QueuedSend[]> {
    const sends = await this.stored.read();
    return Array.isArray(sends) ? sends : [];
  }

  add(send: QueuedSend): void {
    this.#change(idOf(send), send);
  }

  remove(send: QueuedSend): void {
    this.#change(idOf(send), undefined);
  }

  written(): Promise<void> {
    return this.stored.written();
  }

  #change(id: string, send: QueuedSend | undefined): void {
    this.#changes.set(id, send);
    void this.stored.write(async () => {
      const sends = new Map((await this.read()).map((storedSend) => [idOf(storedSend), storedSend]));
      for (const [changedId, value] of this.#changes) {
        if (value) sends.set(changedId, value);
        else sends.delete(changedId);
      }
      this.#changes.clear();
      return [...sends.values()];
    });
  }
}
