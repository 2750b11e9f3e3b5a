import { FadingMap } from '../../../lib/fading-map.js';
import type { Listener, ReceivedNotice } from '../../pubsub/notices.js';
import type { Router } from '../../pubsub/router.js';

const TOPIC = 'contention';
/** A row is contended once two nodes have met at it twice within this time. */
const REPEAT_MS = 2000;
/** How long a row counts as contended after it was last announced. */
const CONTENDED_MS = 10_000;

/**
 * Knows which rows several nodes are changing at once. Every node is told, because the one that always wins a conflict
 * would otherwise never notice.
 */
export class Contention implements Listener {
  readonly #metAt = new FadingMap<string, number>(REPEAT_MS);
  readonly #announcedAt = new FadingMap<string, number>(CONTENDED_MS);

  constructor(private readonly router: Router) {
    router.subscribe(TOPIC, this);
  }

  has(key: string): boolean {
    const announcedAt = this.#announcedAt.get(key);
    return announcedAt !== undefined && performance.now() - announcedAt < CONTENDED_MS;
  }

  /** Records that a change to this row has met one from another node. */
  record(key: string): void {
    const now = performance.now();
    const isRepeat = now - (this.#metAt.get(key) ?? -Infinity) < REPEAT_MS;
    this.#metAt.set(key, now);
    if (isRepeat && now - (this.#announcedAt.get(key) ?? -Infinity) > CONTENDED_MS / 2)
      this.router.publish(TOPIC, { kind: 'contention', key });
  }

  onNotice({ notice }: ReceivedNotice): void {
    if (notice.kind === 'contention') this.#announcedAt.set(notice.key, performance.now());
  }
}
