import { CursorStore } from './cursor-store.js';
import { randomId, type Settings } from './options.js';
import { OutboxStore } from './outbox-store.js';
import { memoryStorage, type Storage, StoredValue } from './storage.js';

/**
 * The state that outlives a session: the device id and each user's cursors and outbox. With the `storage` option it
 * also survives a restart of the app.
 */
export class DeviceState {
  /** The id to use when no token names one. The cursors are stored under it, whichever id the broker is given. */
  #ownId: string | undefined;
  #chosenId: string | undefined;
  #cursors: CursorStore | undefined;
  readonly #storage: Storage;

  constructor(
    private readonly settings: Settings,
    private readonly report: (error: unknown) => void,
  ) {
    this.#ownId = settings.device ?? settings.defaultDevice;
    this.#storage = settings.storage ?? memoryStorage();
  }

  get device(): string | undefined {
    return this.#chosenId ?? this.#ownId;
  }

  async deviceId(): Promise<string> {
    const stored = this.#storedValue<string>('device');
    this.#ownId ??= await stored.read();
    if (this.#ownId !== undefined) return this.#ownId;
    const device = randomId(this.settings);
    this.#ownId = device;
    await stored.write(() => device);
    return device;
  }

  /** Returns the id to connect with, given the device that the token is bound to. Call `deviceId()` first. */
  chooseDevice(boundDevice: string | undefined): string {
    this.#chosenId = this.settings.device ?? boundDevice;
    return this.device as string;
  }

  cursors(user: string, device: string): CursorStore {
    if (this.#cursors?.user !== user) this.#cursors = new CursorStore(user, this.#storedValue('cursors', user, device));
    return this.#cursors;
  }

  /**
   * Returns the user's stored outbox. Without the `storage` option there is none, so a send that `close()` has rejected
   * is never sent later.
   */
  outbox(user: string): OutboxStore | undefined {
    return this.settings.storage && new OutboxStore(this.#storedValue('outbox', user));
  }

  #storedValue<Value>(...path: string[]): StoredValue<Value> {
    return new StoredValue(this.#storage, path, this.report);
  }
}
