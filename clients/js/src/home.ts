import type { SavedCursors } from './cursors.js';
import { randomId, type Settings } from './options.js';
import { OutboxFile } from './outbox-file.js';
import { memoryStorage, Saved, type Storage } from './storage.js';

/** What a client keeps from one login to the next, and with a `storage` from one run of the app to the next. */
export class Home {
  device: string | undefined;
  readonly #storage: Storage;

  constructor(
    private readonly settings: Settings,
    private readonly report: (error: unknown) => void,
  ) {
    this.device = settings.device;
    this.#storage = settings.storage ?? memoryStorage();
  }

  async deviceId(): Promise<string> {
    const saved = this.#saved<string>('device');
    this.device ??= await saved.read();
    if (this.device !== undefined) return this.device;
    const device = randomId(this.settings);
    this.device = device;
    await saved.write(() => device);
    return device;
  }

  cursors(user: string, device: string): Saved<SavedCursors> {
    return this.#saved('cursors', user, device);
  }

  /** Without a storage, a send that `close()` has rejected is gone for good. */
  outbox(user: string): OutboxFile | undefined {
    return this.settings.storage && new OutboxFile(this.#saved('outbox', user));
  }

  #saved<Value>(...path: string[]): Saved<Value> {
    return new Saved(this.#storage, path, this.report);
  }
}
