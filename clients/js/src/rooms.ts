import type { Params, Result } from '../../../protocol/calls.js';
import type { Message } from '../../../protocol/generated/types.js';
import type { Calls } from './calls.js';
import type { Emitter } from './emitter.js';
import type { ClientEvents } from './events.js';
import type { Reply } from './link.js';
import type { Outbox } from './outbox.js';
import type { Signals } from './signals.js';

const PREFIX = 'room:';
/** More than a broker keeps of a room. */
const MAX_RECALLS = 200;

interface Stay {
  /** The id of the last message that the app has had. Absent until a join has succeeded. */
  resume?: string;
  /** The ids of the messages that the app knows to be recalled. */
  recalled: string[];
  joins: number;
}

/** The rooms that the app is in. After a reconnect it joins them again, and gives the app only what it missed. */
export class Rooms {
  /** A leave takes the stay out, so that the answer to an earlier join cannot bring it back. */
  readonly #stays = new Map<string, Stay>();

  constructor(
    private readonly calls: Calls,
    private readonly outbox: Outbox,
    private readonly signals: Signals,
    private readonly emitter: Emitter<ClientEvents>,
  ) {}

  join(params: Params<'rooms.join'>, reply: Reply): () => void {
    const { room } = params;
    const stay = this.#stays.get(room) ?? { recalled: [], joins: 0 };
    this.#stays.set(room, stay);
    const joins = ++stay.joins;
    return this.calls.add('rooms.join', params, (error, answer) => {
      if (!error) this.#entered(stay, answer as Result<'rooms.join'>);
      else if (stay.resume === undefined && stay.joins === joins && this.#stays.get(room) === stay)
        this.#stays.delete(room);
      reply(error, answer);
    });
  }

  /** It waits for the sends to the room that came before it. A join in the meantime makes it needless. */
  leave(params: Params<'rooms.leave'>, reply: Reply): () => void {
    const { room } = params;
    const joins = this.#stays.get(room)?.joins ?? 0;
    let withdraw = (): void => {};
    this.outbox.afterSends(PREFIX + room, () => {
      if ((this.#stays.get(room)?.joins ?? 0) > joins) return reply(undefined, {});
      this.ejected(PREFIX + room);
      withdraw = this.calls.add('rooms.leave', params, reply);
    });
    return () => withdraw();
  }

  /** Call it before anything else uses the new link, or a send could get there before its room's join. */
  rejoin(): void {
    for (const [room, stay] of this.#stays) {
      if (stay.resume === undefined) continue;
      const params = (): object | undefined =>
        this.#stays.get(room) === stay ? { room, resume: stay.resume } : undefined;
      this.calls.restore('rooms.join', params, (error, answer) => {
        if (this.#stays.get(room) !== stay) return;
        if (!error) return this.#rejoined(room, stay, answer as Result<'rooms.join'>);
        this.#stays.delete(room);
        void this.emitter.emit('ejected', { conversation: PREFIX + room, code: error.code });
      });
    }
  }

  heard({ conversation, id, delivery, recalled }: Message): void {
    const stay = conversation.startsWith(PREFIX) ? this.#stays.get(conversation.slice(PREFIX.length)) : undefined;
    if (stay?.resume === undefined) return;
    if (recalled) stay.recalled = [...stay.recalled, id].slice(-MAX_RECALLS);
    // The broker does not keep commands and transient messages, so it could not resume from one.
    else if (delivery !== 'command' && delivery !== 'transient') stay.resume = id;
  }

  ejected(conversation: string): void {
    this.#stays.delete(conversation.slice(PREFIX.length));
    this.signals.clearTyping(conversation);
  }

  #entered(stay: Stay, { resume, messages, recalled = [] }: Result<'rooms.join'>): void {
    stay.resume = resume || (stay.resume ?? '');
    stay.recalled = [...recalled, ...messages].filter((message) => message.recalled).map(({ id }) => id);
  }

  #rejoined(room: string, stay: Stay, answer: Result<'rooms.join'>): void {
    const { messages, recalled = [], attributes, owners, count } = answer;
    const news = recalled.filter(({ id }) => !stay.recalled.includes(id));
    this.#entered(stay, answer);
    void this.emitter.emit('rejoined', { room, attributes, owners, count });
    for (const message of news) {
      void this.emitter.emit('update', { conversation: message.conversation, seq: 0, user: message.from, message });
    }
    for (const message of messages) void this.emitter.emit('message', message);
  }
}
