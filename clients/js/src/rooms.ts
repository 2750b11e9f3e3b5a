import type { Params, Result } from '../../../protocol/calls.js';
import type { Message } from '../../../protocol/generated/types.js';
import type { CallQueue } from './call-queue.js';
import type { Reply } from './connection.js';
import type { Emitter } from './emitter.js';
import type { ClientEvents } from './events.js';
import type { Outbox } from './outbox.js';
import type { Signals } from './signals.js';

const PREFIX = 'room:';
/** How many recalled ids are remembered for each room. This is more than a join reports by default. */
const MAX_RECALLS = 200;

interface RoomState {
  /** The id of the last message given to the app, from which a rejoin resumes. Absent until a join has succeeded. */
  resume?: string;
  /** The ids of the messages that the app knows to be recalled. */
  recalled: string[];
  /**
   * How many times the app has called `rooms.join`. A late answer or a delayed leave uses it to notice a newer join.
   */
  joinCount: number;
}

/** Tracks the rooms that the app is in. After a reconnect it joins them again, and emits only what the app missed. */
export class Rooms {
  /** The state of each room, by id. A leave deletes the entry, so that a late answer to a join cannot bring it back. */
  readonly #rooms = new Map<string, RoomState>();

  constructor(
    private readonly calls: CallQueue,
    private readonly outbox: Outbox,
    private readonly signals: Signals,
    private readonly emitter: Emitter<ClientEvents>,
  ) {}

  join(params: Params<'rooms.join'>, reply: Reply): () => void {
    const { room } = params;
    const state = this.#rooms.get(room) ?? { recalled: [], joinCount: 0 };
    this.#rooms.set(room, state);
    const joinCount = ++state.joinCount;
    return this.calls.add('rooms.join', params, (error, result) => {
      if (!error) this.#onJoined(state, result as Result<'rooms.join'>);
      else if (state.resume === undefined && state.joinCount === joinCount && this.#rooms.get(room) === state)
        this.#rooms.delete(room);
      reply(error, result);
    });
  }

  /**
   * Leaves a room once the earlier sends to it are answered. If the app joins again meanwhile, the leave is skipped.
   */
  leave(params: Params<'rooms.leave'>, reply: Reply): () => void {
    const { room } = params;
    const joinCount = this.#rooms.get(room)?.joinCount ?? 0;
    let withdraw = (): void => {};
    this.outbox.afterSends(PREFIX + room, () => {
      if ((this.#rooms.get(room)?.joinCount ?? 0) > joinCount) return reply(undefined, {});
      this.remove(PREFIX + room);
      withdraw = this.calls.add('rooms.leave', params, reply);
    });
    return () => withdraw();
  }

  /** Joins the rooms again. It must run first on a new connection, or a send could arrive before its room's join. */
  rejoin(): void {
    for (const [room, state] of this.#rooms) {
      if (state.resume === undefined) continue;
      const params = (): object | undefined =>
        this.#rooms.get(room) === state ? { room, resume: state.resume } : undefined;
      this.calls.restore('rooms.join', params, (error, result) => {
        if (this.#rooms.get(room) !== state) return;
        if (!error) return this.#onRejoined(room, state, result as Result<'rooms.join'>);
        this.#rooms.delete(room);
        void this.emitter.emit('ejected', { conversation: PREFIX + room, code: error.code });
      });
    }
  }

  onMessage({ conversation, id, delivery, recalled }: Message): void {
    const state = conversation.startsWith(PREFIX) ? this.#rooms.get(conversation.slice(PREFIX.length)) : undefined;
    if (state?.resume === undefined) return;
    if (recalled) state.recalled = [...state.recalled, id].slice(-MAX_RECALLS);
    // The broker does not keep commands and `transient` messages, so it could not resume from one.
    else if (delivery !== 'command' && delivery !== 'transient') state.resume = id;
  }

  remove(conversation: string): void {
    this.#rooms.delete(conversation.slice(PREFIX.length));
    this.signals.clearTyping(conversation);
  }

  #onJoined(state: RoomState, { resume, messages, recalled = [] }: Result<'rooms.join'>): void {
    state.resume = resume || (state.resume ?? '');
    state.recalled = [...recalled, ...messages].filter((message) => message.recalled).map(({ id }) => id);
  }

  #onRejoined(room: string, state: RoomState, result: Result<'rooms.join'>): void {
    const { messages, recalled = [], attributes, owners, count } = result;
    const newRecalls = recalled.filter(({ id }) => !state.recalled.includes(id));
    this.#onJoined(state, result);
    void this.emitter.emit('rejoined', { room, attributes, owners, count });
    for (const message of newRecalls) {
      void this.emitter.emit('update', { conversation: message.conversation, seq: 0, user: message.from, message });
    }
    for (const message of messages) void this.emitter.emit('message', message);
  }
}
