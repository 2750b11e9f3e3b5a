import { HoldlineError } from '../../protocol/errors.js';
import type { Session } from '../access/session.js';
import { Poll } from '../cluster/poll.js';
import { type Heard, type Listener, ROOMS_TOPIC } from '../delivery/notices.js';
import { inSteps } from '../paging.js';
import type { Basics, Caller } from '../services.js';
import { endRoom } from './lifecycle.js';
import { type Doorman, LiveRoom, type Report } from './live.js';
import { type RoomFacts, RoomPlace } from './place.js';
import { ALL_ROOMS, existing, rooms } from './tables.js';

const MAX_SWEEP_INTERVAL_MS = 60_000;
const UNNEEDED_MS = 2000;

/** The rooms in this node's memory, and who is in which. */
export class Rooms implements Doorman, Listener {
  readonly #live = new Map<string, LiveRoom>();
  readonly #byUser = new Map<string, Set<LiveRoom>>();
  /** The time that the broker was down does not count as idle. */
  readonly #startedAt = Date.now();
  readonly #timer: NodeJS.Timeout;
  readonly #letGo = setInterval(() => this.#dropUnneeded(), UNNEEDED_MS).unref();
  readonly #reports: Poll<Report | undefined>;
  readonly #whereabouts: Poll<string[]>;
  #sweeping: Promise<void> | undefined;

  constructor(private readonly basics: Basics) {
    basics.router.subscribe(ROOMS_TOPIC, this);
    this.#reports = new Poll(basics, 'reports', (room) => this.#live.get(room)?.report);
    this.#whereabouts = new Poll(basics, 'whereabouts', (user) => this.#localRoomsOf(user));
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
      const known = this.#live.get(place.room);
      const reviews = known?.isLoaded ? known.reviews : undefined;
      const facts = (await this.basics.store.getMany(place.writeCells)) as Required<RoomFacts>;
      const row = existing(place.room, facts[0]);
      if (this.#live.get(place.room)?.row.id !== row.id) {
        this.#drop(place.room);
        this.#live.set(place.room, new LiveRoom(this.basics, this, place.room, row));
      }
      const live = this.#live.get(place.room) as LiveRoom;
      live.row = row;
      live.openedAt = Date.now();
      // A ban that came during the read would find nobody to put out.
      if (live === known && live.reviews === reviews) return { live, facts };
      await live.loaded.catch((error) => {
        this.ended(live);
        throw error;
      });
    }
  }

  /** For a room that was listed, and may have ended since. */
  async openIfThere(name: string): Promise<Awaited<ReturnType<Rooms['open']>> | undefined> {
    return this.open(new RoomPlace('', name)).catch((error) => {
      if (error.code === 'not_found') return undefined;
      throw error;
    });
  }

  /** Asks the other nodes, and returns a function that adds this node's rooms as they are when it is called. */
  async roomsOf(user: string): Promise<() => Set<string>> {
    const elsewhere: string[] = [];
    await this.#whereabouts.ask(user, (_node, names) => elsewhere.push(...names));
    return () => new Set([...elsewhere, ...this.#localRoomsOf(user)]);
  }

  askPeers(room: string, take: (node: string, report: Report | undefined) => void): Promise<void> {
    return this.#reports.ask(room, take);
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

  ended(live: LiveRoom): void {
    if (this.#live.get(live.name) === live) this.#drop(live.name);
  }

  hear({ notice }: Heard): void {
    if (notice.kind === 'roomEnded' && this.#live.get(notice.room)?.row.id === notice.id) this.#drop(notice.room);
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    clearInterval(this.#letGo);
    await this.#sweeping;
  }

  #localRoomsOf(user: string): string[] {
    return [...(this.#byUser.get(user) ?? [])].map(({ name }) => name);
  }

  #drop(name: string): void {
    this.#live.get(name)?.close();
    this.#live.delete(name);
  }

  /** A room whose users are all on other nodes is kept there, and this one need not hear its traffic. */
  #dropUnneeded(): void {
    for (const { name, sessions, crowd, openedAt } of this.#live.values()) {
      if (sessions.size === 0 && crowd.size > 0 && Date.now() - openedAt > UNNEEDED_MS) this.#drop(name);
    }
  }

  async #endIdleRooms(): Promise<void> {
    const { store, config } = this.basics;
    const isIdle = (name: string, { keepAlive, storeHistory, createdAt }: LiveRoom['row']): boolean => {
      const live = this.#live.get(name);
      const activeAt = Math.max(this.#startedAt, createdAt, live?.activeAt ?? 0);
      return !keepAlive && !storeHistory && !live?.crowd.size && Date.now() - activeAt > config.rooms.idleMs;
    };
    for await (const rows of inSteps(store, rooms, ALL_ROOMS)) {
      const idle = rows.filter(({ key, value }) => isIdle(key, value));
      const end = async (name: string): Promise<void> => {
        // Only the other nodes know what has happened there.
        await (await this.openIfThere(name))?.live.census();
        await endRoom(this.basics, name, (row) => isIdle(name, row));
      };
      await Promise.all(idle.map(({ key }) => end(key)));
    }
  }
}
