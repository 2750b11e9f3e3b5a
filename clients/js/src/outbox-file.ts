import type { PendingSend } from './events.js';
import type { Saved } from './storage.js';

/** A send as it waits and as it is stored, with its body as JSON text. */
export type QueuedSend = PendingSend & { body: string };

const nameOf = ({ conversation, key }: QueuedSend): string => `${conversation}\n${key}`;

/** The outbox in the storage. Tabs may share it, so a write changes only the sends that this client knows of. */
export class OutboxFile {
  /** `undefined` removes. */
  readonly #changes = new Map<string, QueuedSend | undefined>();

  constructor(private readonly saved: Saved<QueuedSend[]>) {}

  async read(): Promise<QueuedSend[]> {
    const sends = await this.saved.read();
    return Array.isArray(sends) ? sends : [];
  }

  add(send: QueuedSend): void {
    this.#change(nameOf(send), send);
  }

  remove(send: QueuedSend): void {
    this.#change(nameOf(send), undefined);
  }

  written(): Promise<void> {
    return this.saved.written();
  }

  #change(name: string, send: QueuedSend | undefined): void {
    this.#changes.set(name, send);
    void this.saved.write(async () => {
      const sends = new Map((await this.read()).map((stored) => [nameOf(stored), stored]));
      for (const [changed, value] of this.#changes) {
        if (value) sends.set(changed, value);
        else sends.delete(changed);
      }
      this.#changes.clear();
      return [...sends.values()];
    });
  }
}
