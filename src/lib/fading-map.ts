/** A map that forgets each entry between one and two times `keepMs` after it was last set. */
export class FadingMap<Key, Value> {
  #newer = new Map<Key, Value>();
  #older = new Map<Key, Value>();
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly keepMs: number) {}

  get(key: Key): Value | undefined {
    return this.#newer.get(key) ?? this.#older.get(key);
  }

  set(key: Key, value: Value): void {
    this.#newer.set(key, value);
    this.#timer ??= setTimeout(this.#forgetOlder, this.keepMs).unref();
  }

  delete(key: Key): void {
    this.#newer.delete(key);
    this.#older.delete(key);
  }

  readonly #forgetOlder = (): void => {
    [this.#older, this.#newer] = [this.#newer, new Map()];
    this.#timer = this.#older.size > 0 ? setTimeout(this.#forgetOlder, this.keepMs).unref() : undefined;
  };
}
