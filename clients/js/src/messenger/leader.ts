import { type Failure, messageOf } from '../../../../protocol/errors.js';
import type { Client } from '../client.js';
import type { ClientEvents, State } from '../events.js';
import type { Database } from './database.js';
import { EventRecorder } from './event-recorder.js';
import { Fetcher } from './fetcher.js';
import { JoinedRooms } from './joined-rooms.js';
import { applyRead, getConversation, putConversation } from './mutations.js';
import { discard, retry } from './outbox-rows.js';
import { saveRecallWindow } from './recall-window.js';
import { CONVERSATIONS, isRoom, META_KEY, type Meta, type StoredConversation } from './records.js';
import { Retrier } from './retrier.js';
import { Sender } from './sender.js';
import { Writer } from './writer.js';

/** The state of a messenger's connection and storage, which all of the user's tabs share. */
export interface Status {
  state: State;
  /** The error that ended the last connection or attempt. */
  error?: Failure;
  /** The time of the next attempt to connect, in ms as from `Date.now()`. */
  retryAt?: number;
  /** The database's error, for as long as writes fail. No message is acknowledged meanwhile, so none is lost. */
  storageError?: string;
}

/** The client's events that the leader broadcasts to every tab, for `messenger.on()`. */
export const RELAYED_EVENTS = [
  'message',
  'update',
  'group',
  'self',
  'receipt',
  'typing',
  'presence',
  'attributes',
  'members',
  'ejected',
  'reset',
] as const;
export type RelayedEvents = Pick<ClientEvents, (typeof RELAYED_EVENTS)[number] | 'error'>;

export interface LeaderListener {
  onSaved(keys: string[]): void;
  onStatus(status: Status): void;
  onEvent(name: (typeof RELAYED_EVENTS)[number], params: unknown): unknown;
}

/**
 * The part of the messenger that runs only in the leader tab. It owns the connection, and makes every change to the
 * database except adding a row to the outbox.
 */
export class Leader {
  status: Status = { state: 'connecting' };
  readonly #writer: Writer;
  readonly #fetcher: Fetcher;
  readonly #recorder: EventRecorder;
  readonly #sender: Sender;
  readonly #rooms: JoinedRooms;
  readonly #retrier: Retrier;

  /**
   * The requests that any tab can make of the leader. Their names are sent between tabs, so they must not change. After
   * its arguments, each is given a signal that aborts if the tab cancels the request, and the epoch of the
   * messages that the tab showed.
   */
  readonly requests = {
    call: (method: string, params: object, signal?: AbortSignal, epoch?: string): Promise<unknown> =>
      this.client.call(method as 'ping', params, { signal, epoch }),
    pairPush: (signal?: AbortSignal): Promise<string> => this.client.pairPush({ signal }),
    older: (conversation: string, limit: number): Promise<void> => this.#fetcher.fetchOlder(conversation, limit),
    join: (room: string): Promise<void> => this.#rooms.join(room),
    leave: (room: string): Promise<void> => this.#rooms.leave(room),
    read: (conversation: string, _signal?: AbortSignal, epoch?: string): Promise<void> =>
      this.#markRead(conversation, epoch),
    retry: (key: string, now: number): Promise<void> => this.#writer.edit((tx) => retry(tx, key, now)),
    discard: (key: string): Promise<boolean> => this.#writer.edit((tx) => discard(tx, key)),
  };

  constructor(
    readonly client: Client,
    user: string,
    private readonly database: Database,
    private readonly listener: LeaderListener,
  ) {
    this.#writer = new Writer(database, {
      onSaved: (keys) => listener.onSaved(keys),
      onStorageError: (error) =>
        this.#setStatus({ ...this.status, storageError: error === undefined ? undefined : messageOf(error) }),
    });
    this.#retrier = new Retrier(client);
    this.#rooms = new JoinedRooms(client, this.#writer, this.#retrier);
    this.#fetcher = new Fetcher(client, user, database, this.#writer, this.#retrier);
    this.#recorder = new EventRecorder(client, user, this.#writer, this.#fetcher, this.#rooms, this.#retrier);
    this.#sender = new Sender(client, database, this.#writer, this.#retrier, (...args) =>
      this.#recorder.onSent(...args),
    );
    for (const name of RELAYED_EVENTS) client.on(name, (params) => listener.onEvent(name, params));
    client.on('state', ({ state, error, retryInMs }) => {
      if (state === 'connected' && client.hello) {
        void this.#recorder.onConnected(client.hello).then(() => this.sendOutbox());
        saveRecallWindow(this.#writer, client.hello);
      }
      const retryAt = retryInMs === undefined ? undefined : Date.now() + retryInMs;
      this.#setStatus({ state, error: error?.toJSON(), retryAt, storageError: this.status.storageError });
    });
  }

  async start(reconnect: boolean): Promise<void> {
    const conversations = (await this.database.scan(CONVERSATIONS)).map(
      ([, stored]) => (stored as StoredConversation).conversation,
    );
    // These joins are queued before connecting, so that they reach the broker ahead of any send.
    for (const conversation of conversations.filter(isRoom))
      this.#rooms.rejoin(conversation, (event) => this.listener.onEvent('ejected', event));
    this.client.connect({ reconnect }).catch(() => {});
  }

  sendOutbox(): void {
    void this.#sender.sendOutbox();
  }

  async stop(): Promise<void> {
    await this.client.close();
    this.#fetcher.stop();
    this.#retrier.stop();
    await this.#writer.close();
  }

  /** Marks a conversation as read. If the client is offline, the broker is told at the next refresh of the list. */
  async #markRead(conversation: string, epoch: string | undefined): Promise<void> {
    const seq = await this.#writer.edit(async (tx) => {
      // After a restore, the stored messages are not those that the user has read.
      if (epoch !== undefined && epoch !== (await tx.get<Meta>(META_KEY))?.epoch) return undefined;
      const stored = await getConversation(tx, conversation);
      const { lastMessage, readSeq, unread } = stored;
      if (isRoom(conversation) && unread > 0) putConversation(tx, { ...stored, unread: 0, mentions: 0 });
      if (!lastMessage || lastMessage.seq <= readSeq) return undefined;
      await applyRead(tx, conversation, lastMessage.seq);
      return lastMessage.seq;
    });
    if (seq === undefined || this.client.state !== 'connected') return;
    await this.client.conversations
      .read({ conversation, seq }, { epoch })
      .catch(() => this.#fetcher.refreshSoon(conversation));
  }

  #setStatus(status: Status): void {
    this.status = status;
    this.listener.onStatus(status);
  }
}

export type LeaderRequests = Leader['requests'];
