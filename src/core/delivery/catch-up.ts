import { pacedChunksOf } from '../../lib/chunks.js';
import { OutgoingEvent } from '../../platform/pubsub/outgoing-event.js';
import { unlessDamaged } from '../../platform/store/damage.js';
import type { Context } from '../context.js';
import { readVisible } from '../conversations/reader.js';
import { joinPointOf, type ReadView, spansOf, viewsOf } from '../conversations/views.js';
import type { SyncPoint } from '../hooks.js';
import { type DeliverableEntry, isMessage } from '../log/entries.js';
import { cutBacklog } from './backlog.js';
import type { DeliveryState } from './delivery-state.js';
import type { Peer } from './peer.js';

/** How many bytes of backlog are sent before the catch-up waits for the socket to drain again. */
const PAGE_BYTES = 128 * 1024;
const PAGE_ROWS = 500;
/** How many conversations of a new connection's backlog are caught up on before other work gets its turn. */
const CONVERSATIONS_PER_TURN = 10;

/** Receives the log entries that a catch-up reads. */
export interface CatchUpSink {
  /** Handles the next entry that the user may see. */
  deliver(delivery: DeliveryState, item: DeliverableEntry): void;
  /** Advances to `seq` without sending anything, because the entries up to there are not for this device. */
  passOver(delivery: DeliveryState, seq: number): void;
}

/**
 * Sends one connection the entries that it is behind on. It reads them from the logs, one conversation at a time, as
 * fast as the socket drains.
 */
export class CatchUp {
  /** The conversations that are behind, in the order in which they will be caught up. */
  #behind: Set<DeliveryState> | undefined;
  #state: 'waiting' | 'running' | 'idle' | 'closed' = 'waiting';

  constructor(
    private readonly context: Pick<Context, 'config' | 'hooks' | 'store'>,
    private readonly peer: Peer,
    private readonly sink: CatchUpSink,
  ) {}

  add(delivery: DeliveryState): void {
    this.#behind ??= new Set();
    this.#behind.add(delivery);
    if (this.#state === 'idle') this.#run();
  }

  /**
   * Sends the backlog of a new connection: its conversations, most recently active first, then the events of the
   * features' `backlog` hooks, then `synced`.
   */
  start(user: string, previous: SyncPoint): void {
    if (this.#state !== 'waiting') return;
    const backlog = [...(this.#behind ?? [])]
      .sort((a, b) => b.activeAt - a.activeAt)
      .map((delivery) => [delivery, delivery.head] as const);
    this.#run(async () => {
      for await (const chunk of pacedChunksOf(this.context.store.turns, backlog, CONVERSATIONS_PER_TURN))
        for (const [delivery, head] of chunk) await unlessDamaged(this.#sendThrough(delivery, head));
      // Damage gives an empty point, so that the next connection skips nothing of what this one has missed.
      const next = await unlessDamaged(this.#sendHookEvents(user, previous), {});
      if (next) this.peer.emit(new OutgoingEvent('synced', next));
    });
  }

  /** Sends the features' part of the backlog. Returns the point that it reaches, unless the connection closes first. */
  async #sendHookEvents(user: string, previous: SyncPoint): Promise<SyncPoint | undefined> {
    const next: SyncPoint = {};
    for (const hook of this.context.hooks.onSession) {
      for await (const event of hook.backlog?.(user, previous, next) ?? []) {
        await this.peer.drained();
        if (this.#state === 'closed') return undefined;
        this.peer.emit(event);
      }
    }
    return next;
  }

  close(): void {
    this.#state = 'closed';
    this.#behind?.clear();
  }

  #run(first?: () => Promise<void>): void {
    this.#state = 'running';
    const run = async (): Promise<void> => {
      await first?.();
      // A conversation that falls behind again is added at the end, so a busy one cannot starve the rest.
      for (const delivery of this.#behind ?? []) {
        this.#behind?.delete(delivery);
        await unlessDamaged(this.#sendThrough(delivery, delivery.head));
      }
      this.#behind = undefined;
      if (this.#state === 'running') this.#state = 'idle';
    };
    run().catch((error) => this.peer.end(error));
  }

  /**
   * Sends a conversation's entries up to `head`. Each page and the user's access are read after the wait for the
   * socket, so a page cannot hold a message that was recalled, or that the user lost access to, during that wait.
   */
  async #sendThrough(delivery: DeliveryState, head: number): Promise<void> {
    while (delivery.sent < head) {
      await this.peer.drained();
      if (this.#state === 'closed' || delivery.hasLostAccess) return;
      const [view] = await viewsOf(this.context.store, [delivery.ref]);
      if (!view) return;
      if (delivery.hasUncheckedBacklog) await this.#trimBacklog(delivery, view, head);
      const imported = Math.min(head, view.head.imported?.seq ?? 0);
      if (imported > delivery.sent) this.sink.passOver(delivery, imported);
      await this.#sendPage(delivery, view, head);
    }
  }

  async #sendPage(delivery: DeliveryState, view: ReadView, head: number): Promise<void> {
    let bytes = 0;
    let hasSkipped = false;
    const onDamage = (): void => {
      hasSkipped = true;
    };
    const range = { after: delivery.sent, before: head + 1, expected: PAGE_ROWS, withUpdates: true, onDamage };
    for await (const item of readVisible(this.context.store, view, range)) {
      if (this.#state === 'closed' || delivery.hasLostAccess) return;
      const { seq } = item.entry;
      if (seq <= delivery.changesSkippedThrough && !isMessage(item.entry)) {
        hasSkipped = true;
        continue;
      }
      if (hasSkipped) this.#sendGap(delivery, seq - 1);
      hasSkipped = false;
      if (seq > delivery.sent) this.sink.deliver(delivery, item);
      bytes += item.bytes;
      if (bytes >= PAGE_BYTES) return;
    }
    if (hasSkipped) this.#sendGap(delivery, head);
    if (head > delivery.sent) this.sink.passOver(delivery, head);
  }

  /**
   * Trims a conversation's backlog. Entries from before the user joined, and those that they have cleared, are passed
   * over silently. Those that `cutBacklog` leaves out are skipped with `gap` events.
   */
  async #trimBacklog(delivery: DeliveryState, view: ReadView, head: number): Promise<void> {
    const { store } = this.context;
    delivery.hasUncheckedBacklog = false;
    // Ignore `trimmed` here. Entries that retention has deleted were meant for the user, so they need a `gap` event.
    const untrimmed = { ...view, head: { ...view.head, trimmed: undefined } };
    const spans = await spansOf(store, untrimmed, await joinPointOf(store, view));
    const start = Math.min(head, spans[0]?.[0].seq ?? head);
    if (start > delivery.sent) this.sink.passOver(delivery, start);

    const { allThrough, changesThrough } = await cutBacklog(this.context, view, delivery.sent, head);
    delivery.changesSkippedThrough = changesThrough;
    if (this.#sendGap(delivery, allThrough)) delivery.gapEnd = allThrough;
  }

  /** Tells the device that the unsent entries up to `through` are skipped. Returns false if there are none. */
  #sendGap(delivery: DeliveryState, through: number): boolean {
    if (through <= delivery.sent || delivery.hasLostAccess) return false;
    const { conversation } = delivery.ref;
    this.peer.emit(new OutgoingEvent('gap', { conversation, after: delivery.sent, before: through + 1 }));
    delivery.markSent(through);
    return true;
  }
}
