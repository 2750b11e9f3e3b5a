import type { Session } from '../access/session.js';
import { isInHistory, type MessageEntry, toMessage } from '../chat/entries.js';
import { type Heard, type Listener, type Notice, roomTopic } from '../delivery/notices.js';
import { Outgoing } from '../delivery/peer.js';
import { stepsOf } from '../paging.js';
import type { Basics } from '../services.js';
import { type Attribute, type Claim, dropLeased, loadAttributes } from './attribute-store.js';
import { type RoomFacts, RoomPlace } from './place.js';
import { loadRecent, Ring } from './ring.js';
import type { Room } from './tables.js';
import { Turnover } from './turnover.js';
import { Valve } from './valve.js';

/** What a room tells the registry. */
export interface Doorman {
  moved(room: LiveRoom, user: string, isIn: boolean): void;
}

/** A room in this node's memory: its sockets, recent messages and attributes. */
export class LiveRoom implements Listener {
  readonly conversation: string;
  readonly ring: Ring;
  readonly valve: Valve;
  readonly attributes = new Map<string, Attribute>();
  /** The sessions of each user who is in it. */
  readonly users = new Map<string, Set<Session>>();
  readonly sessions = new Set<Session>();
  readonly loaded: Promise<void>;
  isLoaded = false;
  activeAt = Date.now();
  readonly #turnover = new Turnover((joined, left) =>
    this.#emit(new Outgoing('members', { conversation: this.conversation, joined, left, count: this.users.size })),
  );

  constructor(
    private readonly basics: Basics,
    private readonly doorman: Doorman,
    readonly name: string,
    /** As it was last read. Rules are checked against the store, and never against this. */
    public row: Room,
  ) {
    this.conversation = `room:${name}`;
    this.ring = new Ring(basics.config.rooms.recentMessages);
    this.valve = new Valve(basics.config.rooms.deliveriesPerSecond);
    basics.router.subscribe(roomTopic(name), this);
    this.loaded = this.#load();
  }

  seat(session: Session): void {
    const { user } = session;
    const own = this.users.get(user) ?? new Set();
    if (own.size === 0) this.#moved(user, true);
    this.users.set(user, own.add(session));
    this.sessions.add(session);
  }

  /** With a `code`, the device is told why. */
  unseat(session: Session, code?: string): void {
    const { user } = session;
    if (!this.sessions.delete(session)) return;
    if (code) session.emit(new Outgoing('ejected', { conversation: this.conversation, code }));
    const own = this.users.get(user);
    if (own?.delete(session) && own.size > 0) return;
    this.users.delete(user);
    this.#moved(user, false);
    this.release(user);
  }

  /** Removes the attributes that were to go with a user, if the user has gone. */
  release(user: string): void {
    const holds = ({ owner, lease }: Claim): boolean => owner === user && lease !== undefined;
    if (this.users.has(user) || ![...this.attributes.values()].some(holds)) return;
    dropLeased(this.basics, this.name, holds, user).catch((err) => this.#report(err));
  }

  close(): void {
    this.basics.router.unsubscribe(roomTopic(this.name), this);
    this.attributes.clear();
    for (const session of this.sessions) this.unseat(session, 'not_found');
  }

  hear({ notice }: Heard): void {
    const { conversation } = this;
    if (notice.kind === 'entry') this.#relay(notice);
    else if (notice.kind === 'signal') this.#emit(new Outgoing(notice.name, notice.params), notice.except);
    else if (notice.kind === 'review') this.#review(notice.users).catch((err) => this.#report(err));
    else if (notice.kind === 'eject')
      for (const session of this.users.get(notice.user) ?? []) this.unseat(session, 'not_member');
    else if (notice.kind === 'attributes') {
      const { user, set, removed } = notice;
      for (const attribute of set) this.attributes.set(attribute.key, attribute);
      for (const key of removed) this.attributes.delete(key);
      this.activeAt = Date.now();
      const values = Object.fromEntries(set.map(({ key, value }) => [key, value]));
      this.#emit(new Outgoing('attributes', { conversation, user, set: values, removed }));
    }
  }

  async #load(): Promise<void> {
    const { store, node, config } = this.basics;
    const isOrphan = ({ lease }: Claim): boolean => lease !== undefined && !node.isAlive(lease);
    const attributes = await loadAttributes(store, this.name);
    for (const attribute of attributes) this.attributes.set(attribute.key, attribute);
    if (attributes.some(isOrphan)) await dropLeased(this.basics, this.name, isOrphan);
    if (this.row.storeHistory) {
      for (const message of await loadRecent(store, this.name, config.rooms.recentMessages)) this.ring.add(message);
    }
    this.isLoaded = true;
  }

  #relay({ entry, target }: Extract<Notice, { kind: 'entry' }>): void {
    const { conversation } = this;
    this.activeAt = Date.now();
    if (!entry.kind) {
      if (isInHistory(entry) && entry.delivery !== 'transient') this.ring.add(entry);
      const event = new Outgoing('message', toMessage(conversation, entry));
      for (const session of this.sessions) if (!session.hasSent(entry)) session.emit(event);
    } else if (entry.kind === 'update' && target) {
      const recalled: MessageEntry = { ...target, seq: 0 };
      this.ring.replace(recalled);
      this.#emit(
        new Outgoing('update', { conversation, seq: 0, user: entry.from, message: toMessage(conversation, recalled) }),
      );
    }
  }

  /** Puts out those of the users who may no longer be here. */
  async #review(users: string[] = [...this.users.keys()]): Promise<void> {
    for (const step of stepsOf(users.filter((user) => this.users.has(user)))) {
      const check = async (user: string): Promise<void> => {
        const place = new RoomPlace(user, this.name);
        const facts = (await this.basics.store.getMany(place.readCells)) as RoomFacts;
        if (facts[0]?.id === this.row.id) this.row = facts[0];
        if (place.access(facts)) return;
        for (const session of this.users.get(user) ?? []) this.unseat(session, place.refusal(facts).code);
      };
      await Promise.all(step.map(check));
    }
  }

  #moved(user: string, isIn: boolean): void {
    this.activeAt = Date.now();
    this.doorman.moved(this, user, isIn);
    if (this.row.memberEvents) this.#turnover.note(user, isIn);
  }

  #emit(event: Outgoing, except?: string): void {
    for (const session of this.sessions) if (session.user !== except) session.emit(event);
  }

  #report(err: unknown): void {
    this.basics.logger.warn({ err }, 'could not keep a room up to date');
  }
}
