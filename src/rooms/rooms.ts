import { HoldlineError } from '../../protocol/errors.js';
import type { Session } from '../access/session.js';
import { type Heard, type Listener, ROOMS_TOPIC } from '../delivery/notices.js';
import { inSteps } from '../paging.js';
import type { Basics, Caller } from '../services.js';
import { endRoom } from './lifecycle.js';
import { type Doorman, LiveRoom } from './live.js';
import type { RoomFacts, RoomPlace } from './place.js';
import { ALL_ROOMS, existing, rooms } from './tables.js';

const MAX_SWEEP_INTERVAL_MS = 60_000;

/** The rooms in this node's memory, and who is in which. */
export class Rooms implements Doorman, Listener {
  readonly #live = new Map<string, LiveRoom>();
  readonly #byUser = new Map<string, Set<LiveRoom>>();
  /** The time that the broker was down does not count as idle. */
  readonly #startedAt = Date.now();
  readonly #timer: NodeJS.Timeout;
  #sweeping: Promise<void> | undefined;

  constructor(private readonly basics: Basics) {
    basics.router.subscribe(ROOMS_TOPIC, this);
    const sweep = (): void => {
      this.#sweeping ??= this.#endIdleRooms()
        .catch((err) => basics.logger.warn({ err }, 'could not end the idle rooms'))
        .finally(() => {
          this.#sweeping = undefined;
        });
    };
    this.#timer = setInterval(sweep, Math.min(MAX_SWEEP_INTERVAL_MS, basics.config.rooms.idleMs / 4)).unref();
  }

  get(name: string): LiveRoom | undefined {
    return this.#live.get(name);
  }

  /** The loaded room, with the values of the place's `writeCells` as they are now. */
  async open(place: RoomPlace): Promise<{ live: LiveRoom; facts: Required<RoomFacts> }> {
    for (;;) {
      const facts = (await this.basics.store.getMany(place.writeCells)) as Required<RoomFacts>;
      const row = existing(place.room, facts[0]);
      if (this.#live.get(place.room)?.row.id !== row.id) {
        this.#drop(place.room);
        this.#live.set(place.room, new LiveRoom(this.basics, this, place.room, row));
      }
      const live = this.#live.get(place.room) as LiveRoom;
      live.row = row;
      if (live.isLoaded) return { live, facts };
      await live.loaded.catch((error) => {
        if (this.#live.get(place.room) === live) this.#drop(place.room);
        throw error;
      });
    }
  }

  roomsOf(user: string): ReadonlySet<LiveRoom> {
    return this.#byUser.get(user) ?? new Set();
  }

  /** An app server has no socket to put in a room, so it acts for a user from outside. */
  checkSeated({ session }: Caller, name: string): void {
    if (!session || this.#live.get(name)?.sessions.has(session)) return;
    throw new HoldlineError('not_member', `this connection is not in room:${name}; call rooms.join`);
  }

  leaveAll(session: Session): void {
    for (const live of this.#byUser.get(session.user) ?? []) live.unseat(session);
  }

  moved(live: LiveRoom, user: string, isIn: boolean): void {
    const own = this.#byUser.get(user) ?? new Set();
    if (isIn) own.add(live);
    else own.delete(live);
    if (own.size > 0) this.#byUser.set(user, own);
    else this.#byUser.delete(user);
  }

  hear({ notice }: Heard): void {
    if (notice.kind === 'roomEnded' && this.#live.get(notice.room)?.row.id === notice.id) this.#drop(notice.room);
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    await this.#sweeping;
  }

  #drop(name: string): void {
    this.#live.get(name)?.close();
    this.#live.delete(name);
  }

  async #endIdleRooms(): Promise<void> {
    const { store, config } = this.basics;
    const isIdle = (name: string, { keepAlive, storeHistory, createdAt }: LiveRoom['row']): boolean => {
      const live = this.#live.get(name);
      const activeAt = Math.max(this.#startedAt, createdAt, live?.activeAt ?? 0);
      return !keepAlive && !storeHistory && !live?.sessions.size && Date.now() - activeAt > config.rooms.idleMs;
    };
    for await (const rows of inSteps(store, rooms, ALL_ROOMS)) {
      const idle = rows.filter(({ key, value }) => isIdle(key, value));
      await Promise.all(idle.map(({ key }) => endRoom(this.basics, key, (row) => isIdle(key, row))));
    }
  }
}
