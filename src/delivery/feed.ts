import { type Entry, toMessage } from '../chat/entries.js';
import { EMPTY_LOG } from '../chat/log.js';
import { type View, viewOf, viewsOf } from '../chat/views.js';
import type { Services } from '../services.js';
import type { Heard } from './notices.js';
import { Outgoing, type Peer } from './peer.js';
import { Track } from './track.js';

/** How much backlog goes out before the socket is asked again whether it has room. */
const BACKLOG_PAGE_BYTES = 128 * 1024;

/**
 * Sends one connection every entry past its cursors, in order. A live entry goes straight out only if it is the very
 * next one. Otherwise its track is behind, and the pump reads the log, so nothing overtakes and nothing is missed.
 */
export class Feed {
  readonly #tracks = new Map<string, Track>();
  /** In the order in which the pump will serve them. */
  readonly #behind = new Set<Track>();
  #state: 'loading' | 'pumping' | 'live' | 'closed' = 'loading';

  constructor(
    private readonly services: Services,
    private readonly peer: Peer,
    private readonly user: string,
    private readonly device: string,
  ) {}

  async load(): Promise<void> {
    const { store, cursors } = this.services;
    const [views, saved] = await Promise.all([viewsOf(store, this.user), cursors.load(this.user, this.device)]);
    const heads = await store.getMany(views.map(({ log }) => log.head));
    const newestFirst = views.map((view, i) => ({ view, ...(heads[i] ?? EMPTY_LOG) })).sort((a, b) => b.at - a.at);
    for (const { view, seq } of newestFirst) {
      const track = this.#tracks.get(view.conversation) ?? this.#addTrack(view);
      track.head = Math.max(track.head, seq);
      track.resumeFrom(saved.get(view.conversation) ?? 0);
      if (track.sent < track.head) this.#behind.add(track);
    }
  }

  /** Sends the backlog, then `synced`. */
  start(): void {
    if (this.#state !== 'loading') return;
    this.#pump(async () => {
      for (const [track, head] of [...this.#behind].map((track) => [track, track.head] as const)) {
        await this.#skipExcess(track, head);
        await this.#sendThrough(track, head);
      }
      this.peer.emit(new Outgoing('synced', {}));
    });
  }

  hear(heard: Heard): void {
    if (heard.notice.kind !== 'entry') return;
    const { conversation, entry } = heard.notice;
    if (entry.seq === 0) {
      if (this.#state !== 'loading' && !this.#isOwn(entry)) this.peer.emit(eventOf(conversation, entry, heard));
      return;
    }
    const track = this.#tracks.get(conversation) ?? this.#addTrack(viewOf(this.user, conversation));
    track.head = Math.max(track.head, entry.seq);
    if (entry.seq === track.sent + 1 && this.#state !== 'loading') this.#offer(track, entry, heard);
    else if (entry.seq > track.sent) {
      this.#behind.add(track);
      if (this.#state === 'live') this.#pump();
    }
  }

  acknowledge(conversation: string, seq: number): void {
    const track = this.#tracks.get(conversation);
    if (track?.acknowledge(seq)) this.services.cursors.moved(track);
  }

  close(): void {
    this.#state = 'closed';
    this.services.cursors.saveFor(this.user);
  }

  get #closed(): boolean {
    return this.#state === 'closed';
  }

  #addTrack(view: View): Track {
    const track = new Track(this.user, this.device, view);
    this.#tracks.set(view.conversation, track);
    return track;
  }

  #isOwn(entry: Entry): boolean {
    return entry.device === this.device && entry.from === this.user;
  }

  #offer(track: Track, entry: Entry, heard?: Heard): void {
    if (!this.#isOwn(entry)) {
      track.show(entry.seq);
      this.peer.emit(eventOf(track.view.conversation, entry, heard));
    } else if (track.pass(entry.seq)) this.services.cursors.moved(track);
  }

  #pump(first?: () => Promise<void>): void {
    this.#state = 'pumping';
    const run = async (): Promise<void> => {
      await first?.();
      // A track that falls behind again is added at the end, so a busy conversation cannot starve the rest.
      for (const track of this.#behind) {
        this.#behind.delete(track);
        await this.#sendThrough(track, track.head);
      }
      if (!this.#closed) this.#state = 'live';
    };
    run().catch((error) => this.peer.end(error));
  }

  /** Skips, with a `gap`, the backlog that is too old or too long. */
  async #skipExcess(track: Track, head: number): Promise<void> {
    if (this.#closed) return;
    const { store, config } = this.services;
    const { conversation, log } = track.view;
    const overflow = Math.max(track.sent, head - config.limits.catchUpEntries);
    const skipped = await log.lastBefore(store, Date.now() - config.offlineWindowMs, overflow, head);
    if (skipped <= track.sent) return;
    this.peer.emit(new Outgoing('gap', { conversation, after: track.sent, before: skipped + 1 }));
    track.show(skipped);
  }

  async #sendThrough(track: Track, head: number): Promise<void> {
    while (track.sent < head) {
      await this.peer.drained();
      if (this.#closed) return;
      const range = { after: track.sent, before: head + 1, maxBytes: BACKLOG_PAGE_BYTES };
      const rows = await track.view.log.read(this.services.store, range);
      if (rows.length === 0) return;
      for (const { value: entry } of rows) if (entry.seq > track.sent) this.#offer(track, entry);
    }
  }
}

function eventOf(conversation: string, entry: Entry, heard: Heard | undefined): Outgoing {
  const event = heard?.event ?? new Outgoing('message', toMessage(conversation, entry));
  if (heard) heard.event = event;
  return event;
}
