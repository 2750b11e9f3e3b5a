/** A key-value store for the client's state. `localStorage` and React Native's `AsyncStorage` both fit. */
export interface Storage {
  getItem(key: string): string | null | undefined | Promise<string | null | undefined>;
  setItem(key: string, value: string): unknown;
}

export function memoryStorage(): Storage {
  const items = new Map<string, string>();
  return { getItem: (key) => items.get(key), setItem: (key, value) => items.set(key, value) };
}

/** One JSON value in the app's storage. A failed read or write is reported and not thrown, so that chat carries on. */
export class StoredValue<Value> {
  readonly #key: string;
  #writing: Promise<void> = Promise.resolve();
  #isQueued = false;
  /** The text that was last read or written. */
  #text: string | undefined;

  constructor(
    private readonly storage: Storage,
    path: string[],
    private readonly report: (error: unknown) => void,
  ) {
    this.#key = ['holdline', ...path].map(encodeURIComponent).join('/');
  }

  async read(): Promise<Value | undefined> {
    try {
      this.#text = (await this.storage.getItem(this.#key)) ?? undefined;
      return JSON.parse(this.#text ?? 'null') ?? undefined;
    } catch (error) {
      this.report(error);
      return undefined;
    }
  }

  /** Whether the storage is known to hold what this object last read or wrote. Another tab or the app may replace it. */
  async isUnchanged(): Promise<boolean> {
    try {
      return this.#text !== undefined && this.#text === (await this.storage.getItem(this.#key));
    } catch {
      return false;
    }
  }

  /** Queues a write. Writes run one at a time and call `current` when they start, so calls that pile up share one. */
  write(current: () => Value | Promise<Value>): Promise<void> {
    if (this.#isQueued) return this.#writing;
    this.#isQueued = true;
    this.#writing = this.#writing.then(async () => {
      this.#isQueued = false;
      try {
        this.#text = JSON.stringify(await current());
        await this.storage.setItem(this.#key, this.#text);
      } catch (error) {
        this.report(error);
      }
    });
    return this.#writing;
  }

  written(): Promise<void> {
    return this.#writing;
  }
}
