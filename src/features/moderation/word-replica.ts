import { SerialQueue } from '../../lib/serial-queue.js';
import type { Platform } from '../../platform/platform.js';
import type { Listener, ReceivedNotice } from '../../platform/pubsub/notices.js';
import { unlessDamaged } from '../../platform/store/damage.js';
import { scanInChunks } from '../../platform/store/paging.js';
import { skipDamage } from '../../platform/store/store.js';
import { storedWords, WORD_LIST, WORDS_TOPIC, type WordChange, wordVersion } from './tables.js';
import type { WordEntry } from './word-entry.js';
import type { WordSource } from './word-index.js';

/**
 * This node's copy of the stored words. A notice is applied as soon as it arrives, even out of order, because its
 * sender answers the API call once every node has received it.
 */
export class WordReplica implements Listener {
  /** The replica has applied every change up to this version. */
  #version = 0;
  /** The versions past `#version` that have been applied too, while an earlier one is missing. */
  readonly #outOfOrder = new Set<number>();
  /** The version that last set each key. It is kept for as long as an older change may still arrive. */
  readonly #keyVersions = new Map<string, number>();
  readonly #reads = new SerialQueue();
  #isReading = false;

  constructor(
    private readonly platform: Pick<Platform, 'logger' | 'router' | 'store'>,
    private readonly source: WordSource,
  ) {}

  open(): Promise<void> {
    this.platform.router.subscribe(WORDS_TOPIC, this);
    return this.#reads.run(() => this.#read());
  }

  close(): void {
    this.platform.router.unsubscribe(WORDS_TOPIC, this);
  }

  onNotice({ notice }: ReceivedNotice): void {
    if (notice.kind === 'words') this.#apply(notice);
    if (notice.kind === 'lost' || this.#outOfOrder.size > 0) this.#recover();
  }

  #apply({ version, words }: WordChange): void {
    if (version <= this.#version) return;
    for (const { key, listing } of words) this.#set(key, listing, version);
    this.#outOfOrder.add(version);
    this.#advance();
  }

  #set(key: string, entry: WordEntry | undefined, version: number): void {
    if (version < (this.#keyVersions.get(key) ?? 0)) return;
    this.#keyVersions.set(key, version);
    this.source.set(key, entry);
  }

  #advance(): void {
    while (this.#outOfOrder.has(this.#version + 1)) this.#version++;
    for (const version of this.#outOfOrder) if (version <= this.#version) this.#outOfOrder.delete(version);
    if (this.#outOfOrder.size === 0 && !this.#isReading) this.#keyVersions.clear();
  }

  #recover(): void {
    const { router, logger } = this.platform;
    this.#reads
      .run(() => this.#read())
      .catch((err) => {
        logger.debug({ err }, 'could not read the word list');
        router.retry(WORDS_TOPIC, this);
      });
  }

  async #read(): Promise<void> {
    const { store } = this.platform;
    const version = (await unlessDamaged(store.get(wordVersion), Math.max(1, this.#version))) ?? 0;
    if (version <= this.#version) return;
    this.#isReading = true;
    try {
      const stored = new Set<string>();
      for await (const rows of scanInChunks(store, storedWords, WORD_LIST, { onDamage: skipDamage })) {
        for (const { key, value } of rows) {
          stored.add(key);
          this.#set(key, value, version);
        }
      }
      for (const key of this.source.keys) if (!stored.has(key)) this.#set(key, undefined, version);
      this.#version = Math.max(this.#version, version);
    } finally {
      this.#isReading = false;
      this.#advance();
    }
  }
}
