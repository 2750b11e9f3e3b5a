import type { Events } from '../../../protocol/generated/types.js';
import { OWN_LOG } from '../../../protocol/ids.js';
import type { Cursors } from './cursors.js';
import type { Emitter } from './emitter.js';
import type { ClientEvents } from './events.js';
import type { Rooms } from './rooms.js';
import type { Signals } from './signals.js';

/**
 * How many log entries are held in memory until the app adds a `message` listener. Later ones are not acknowledged, so
 * the broker sends them again.
 */
const MAX_HELD = 1000;

/** The kinds of `self` and `group` change after which the user may have lost access to a conversation. */
const ACCESS_CHANGES = ['left', 'access', 'channels'];

type BrokerEvent = { [Name in keyof Events]: { name: Name; params: Events[Name] } }[keyof Events];

/** Passes the broker's events to the app's listeners, in order and without duplicates. */
export class Inbox {
  /** The log entries that wait for a `message` listener, each as a function that emits it. */
  readonly #held: (() => void)[] = [];
  readonly #heldConversations = new Set<string>();
  /**
   * True once an entry was dropped because too many were held. All later entries must then be dropped too, to keep the
   * order, until a new connection delivers them again.
   */
  #isOverflowing = false;

  constructor(
    private readonly emitter: Emitter<ClientEvents>,
    private readonly cursors: Cursors,
    private readonly rooms: Rooms,
    private readonly signals: Signals,
  ) {}

  /** Resets for a new connection, whose catch-up sends any dropped entries again. */
  onConnected(isNewEpoch: boolean): void {
    this.#isOverflowing = false;
    if (isNewEpoch) this.discardHeld();
  }

  onEvent(name: string, params: unknown): void {
    const event = { name, params } as BrokerEvent;
    if (event.name === 'message') this.rooms.onMessage(event.params);
    if (event.name === 'update') this.rooms.onMessage(event.params.message);
    if (event.name === 'synced') this.cursors.onSynced(event.params);
    if (event.name === 'ejected') this.rooms.remove(event.params.conversation);
    if ((event.name === 'self' || event.name === 'group') && ACCESS_CHANGES.includes(event.params.change)) {
      this.signals.clearTyping(event.params.conversation);
    }

    if (event.name === 'message' || event.name === 'update' || event.name === 'group') {
      this.#onLogEntry(event.params.conversation, event);
    } else if (event.name === 'self') this.#onLogEntry(OWN_LOG, event);
    else if (event.name === 'gap') this.#onGap(event.params);
    else if (event.name === 'receipt' || event.name === 'typing' || event.name === 'presence') {
      this.signals[event.name](event.params as never);
    } else void this.#emit(event);
  }

  /**
   * Emits the entries that were held while there was no `message` listener. Returns true if others were dropped, so
   * that the client must reconnect to get them.
   */
  releaseHeld(): boolean {
    while (this.#held.length > 0 && this.emitter.has('message')) this.#held.shift()?.();
    if (this.#held.length === 0) this.#heldConversations.clear();
    return this.#isOverflowing && this.#held.length === 0;
  }

  /** Discards the held entries. Returns true if there were any, in which case their cursors never become handled. */
  discardHeld(): boolean {
    this.#heldConversations.clear();
    return this.#held.splice(0).length > 0;
  }

  /**
   * Emits or holds a log entry. Once a message is held, so are the later entries of its conversation, or an update
   * could reach the app before its message.
   */
  #onLogEntry(conversation: string, event: Extract<BrokerEvent, { params: { seq: number } }>): void {
    if (event.params.seq === 0) {
      void this.#emit(event);
      return;
    }
    this.#isOverflowing ||= this.#held.length >= MAX_HELD;
    this.#advance(conversation, event.params.seq, () => {
      const lacksListener = event.name === 'message' && !this.emitter.has('message');
      if (!lacksListener && !this.#heldConversations.has(conversation)) return this.#emit(event);
      this.#heldConversations.add(conversation);
      return new Promise((resolve) => this.#held.push(() => resolve(this.#emit(event))));
    });
  }

  #onGap(gap: Events['gap']): void {
    this.#advance(gap.conversation, gap.before - 1, (receivedSeq) =>
      this.emitter.emit('gap', { ...gap, after: Math.max(gap.after, receivedSeq) }),
    );
  }

  #advance(conversation: string, seq: number, handle: (receivedSeq: number) => Promise<unknown> | undefined): void {
    if (!this.#isOverflowing) this.cursors.advance(conversation, seq, handle);
  }

  #emit({ name, params }: BrokerEvent): Promise<unknown> | undefined {
    return this.emitter.emit(name, params as never);
  }
}
