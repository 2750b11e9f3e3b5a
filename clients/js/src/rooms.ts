import type { Params, Result } from '../../../protocol/calls.js';
import type { Message } from '../../../protocol/generated/types.js';
import type { Calls } from './calls.js';
import type { Emitter } from './emitter.js';
import type { ClientEvents } from './events.js';
import type { Reply } from './link.js';
import { Timer } from './timer.js';

const RETRY_MS = 1000;
const PREFIX = 'room:';

/** The rooms that the app is in. After a reconnect it joins them again, and gives the app only what it missed. */
export class Rooms {
  /** By room: the id of the last message that the app has had. */
  readonly #joined = new Map<string, string>();
  /** The latest join of each room. A leave withdraws it, so that its answer cannot undo the leave. */
  readonly #joining = new Map<string, object>();
  readonly #lacking = new Set<string>();
  readonly #retry = new Timer();

  constructor(
    private readonly calls: Calls,
    private readonly emitter: Emitter<ClientEvents>,
  ) {}

  join(params: Params<'rooms.join'>, reply: Reply): () => void {
    const { room } = params;
    this.#joining.set(room, params);
    return this.calls.add('rooms.join', params, (error, result) => {
      const isLatest = this.#joining.get(room) === params && this.#joining.delete(room);
      if (isLatest && !error) this.#joined.set(room, (result as Result<'rooms.join'>).resume);
      reply(error, result);
    });
  }

  leave(params: Params<'rooms.leave'>, reply: Reply): () => void {
    this.#joined.delete(params.room);
    this.#joining.delete(params.room);
    return this.calls.add('rooms.leave', params, reply);
  }

  /** Call it before anything else uses the new link, or a send could get there before its room's join. */
  rejoin(rooms: Iterable<string> = this.#joined.keys()): void {
    for (const room of rooms) {
      const resume = this.#joined.get(room);
      if (resume === undefined) continue;
      this.calls.addFirst('rooms.join', { room, resume }, (error, result) => {
        if (!this.#joined.has(room)) return;
        if (!error) this.#rejoined(room, result as Result<'rooms.join'>);
        else if (error.retryable) this.#tryLater(room);
        else {
          this.#joined.delete(room);
          void this.emitter.emit('ejected', { conversation: PREFIX + room, code: error.code });
        }
      });
    }
  }

  heard({ conversation, id, delivery }: Message): void {
    const room = conversation.slice(PREFIX.length);
    // The broker does not keep commands and transient messages, so it could not resume from one.
    const isKept = delivery !== 'command' && delivery !== 'transient';
    if (isKept && conversation.startsWith(PREFIX) && this.#joined.has(room)) this.#joined.set(room, id);
  }

  ejected(conversation: string): void {
    this.#joined.delete(conversation.slice(PREFIX.length));
  }

  /** The link has gone. The next one joins them all. */
  stop(): void {
    this.#retry.clear();
    this.#lacking.clear();
  }

  #rejoined(room: string, { messages, resume, ...snapshot }: Result<'rooms.join'>): void {
    this.#joined.set(room, resume);
    void this.emitter.emit('rejoined', { room, ...snapshot });
    for (const message of messages) void this.emitter.emit('message', message);
  }

  #tryLater(room: string): void {
    this.#lacking.add(room);
    this.#retry.set(RETRY_MS, () => {
      const rooms = [...this.#lacking];
      this.stop();
      this.rejoin(rooms);
    });
  }
}
