import { withBodyText } from '../../../../protocol/bodies.js';
import {
  type Arguments,
  type CallOptions,
  MethodGroups,
  type Params,
  type Result,
} from '../../../../protocol/calls.js';
import { HoldlineError } from '../../../../protocol/errors.js';
import type { Events, Message, Presence } from '../../../../protocol/generated/types.js';
import { ID_RULE, isId } from '../../../../protocol/ids.js';
import { Client, type ClientMethod } from '../client.js';
import { Emitter, type Listener } from '../emitter.js';
import { type ClientOptions, randomId, resolveSettings, type Settings } from '../options.js';
import type { Timer } from '../timer.js';
import { userOf } from '../tokens.js';
import {
  absoluteUrl,
  baseUrlOf,
  describeFile,
  type Uploadable,
  type UploadedFile,
  type UploadOptions,
  upload,
} from '../upload.js';
import { ConversationList, type ListedConversation } from './conversation-list.js';
import type { Database, Row } from './database.js';
import { browserDatabase } from './database-browser.js';
import { ErasableDatabase } from './database-erasable.js';
import { ItemCache } from './items.js';
import type { RelayedEvents, Status } from './leader.js';
import { type OutboxEntry, OutboxList } from './outbox-list.js';
import { discard, retry } from './outbox-rows.js';
import { PresenceViews } from './presence-views.js';
import { recallWindowView } from './recall-window.js';
import {
  type Change,
  isRoom,
  type MessageEdit,
  type MessageRef,
  messageKey,
  type Outgoing,
  type Queued,
  queuedKeyOf,
} from './records.js';
import { type SearchOptions, search } from './search.js';
import { forgetEverywhere, signOutAtBroker } from './sign-out.js';
import { fileRow } from './stored-file.js';
import { storedView } from './stored-view.js';
import { TabCache } from './tab-cache.js';
import type { TabMessage } from './tab-channel.js';
import { TabCoordinator } from './tab-coordinator.js';
import { LiveTimeline, type Timeline } from './timeline.js';
import { MutableView, type View } from './view.js';
import { WriteTx } from './writer.js';

export interface MessengerOptions extends Omit<ClientOptions, 'storage' | 'connectTimeoutMs' | 'defaultDevice'> {
  /**
   * Opens the database with the given name, which identifies the broker and the user. The default is IndexedDB in a
   * browser, a file under Node, and memory elsewhere.
   */
  database?(name: string): Promise<Database>;
  /** Under Node, the directory for the default database's files. `.holdline` by default. */
  directory?: string;
  /**
   * Set this when no person asked for the connection, as when the app starts with a stored sign-in. The broker then
   * refuses a device that has been signed out, and by default also one that would kick another of the user's devices.
   */
  reconnect?: boolean;
}

/** Names the stored data of one user. `url` must be the one that the messenger was opened with. */
export type ForgetOptions = Pick<MessengerOptions, 'url' | 'database' | 'directory'> & { user: string };

const databaseNameOf = (user: string, url: string): string => ['holdline', user, url].map(encodeURIComponent).join(' ');

/** The methods of `messenger.api`. Those that would bypass the messenger's stored state are left out. */
type ApiMethod = Exclude<
  ClientMethod,
  'messages.send' | 'messages.ack' | 'rooms.join' | 'rooms.leave' | 'presence.unsubscribe'
>;

class Api extends MethodGroups<{ [Name in ApiMethod]: (...args: Arguments<Params<Name>>) => Promise<Result<Name>> }> {
  constructor(private readonly coordinator: TabCoordinator) {
    super();
  }

  protected invoke(method: string, params: object = {}, { signal }: CallOptions = {}): Promise<unknown> {
    return this.coordinator.abortableRequest(signal, 'call', method, params);
  }
}

/**
 * Keeps one user's conversations stored on the device and up to date, across any number of tabs.
 *
 * ```ts
 * const messenger = await Messenger.open({ url: 'ws://127.0.0.1:4653/ws', token });
 * messenger.timeline('user:bob').subscribe(({ items }) => draw(items));
 * await messenger.send({ conversation: 'user:bob', type: 'text', body: { text: 'hi' } });
 * ```
 */
export class Messenger {
  /** The broker's other methods, such as `api.messages.edit`. The views update with their effects. */
  readonly api: Api;
  /** A view of the user's conversations and joined rooms: pinned ones first, and then by newest message. */
  readonly conversations: View<readonly ListedConversation[]>;
  /** A view of the sends and changes that are waiting or have failed, in every conversation, oldest first. */
  readonly outbox: View<readonly OutboxEntry[]>;
  /** A view of the connection's state, and of any failure of the database. */
  readonly status: View<Status>;
  readonly #status: MutableView<Status>;
  readonly #emitter = new Emitter<RelayedEvents>();
  readonly #timelines = new Map<string, LiveTimeline>();
  readonly #cache: TabCache;
  readonly #coordinator: TabCoordinator;
  readonly #items: ItemCache;
  readonly #outboxList: OutboxList;
  readonly #presences: PresenceViews;
  /** Each stops one running upload. */
  readonly #uploads = new Set<AbortController>();
  /** The timers of the views that change with time. */
  readonly #timers = new Set<Timer>();
  #lastQueuedAt = 0;
  #closing: Promise<void> | undefined;
  /** Resolves with the device id that was stored, once the stored data has been deleted. */
  #forgetting: Promise<string | undefined> | undefined;

  private constructor(
    readonly user: string,
    private readonly name: string,
    private readonly settings: Settings,
    private readonly database: ErasableDatabase,
    private readonly reopen: () => Promise<ErasableDatabase>,
  ) {
    const report = (error: unknown): void => this.#emitter.report(error);
    this.#cache = new TabCache(database, report);
    this.#items = new ItemCache(user);
    this.#coordinator = new TabCoordinator(
      name,
      { ...settings, user },
      database,
      (defaultDevice) => new Client({ ...settings, user, defaultDevice }),
      {
        onMessage: (message) => this.#onTabMessage(message),
        onLeaderChange: () => void this.#cache.reload().catch(report),
        onError: report,
        shownEpoch: () => this.#cache.epoch,
      },
    );
    this.#presences = new PresenceViews(this.#coordinator, report);
    this.api = new Api(this.#coordinator);
    this.#outboxList = new OutboxList(this.#cache);
    this.outbox = this.#outboxList.view;
    this.conversations = new ConversationList(this.#cache).view;
    this.status = this.#status = new MutableView(this.#coordinator.status, report);
  }

  /**
   * Opens a user's messenger, and resolves as soon as the stored data can be shown. It connects in the background.
   * Opening needs no network if `token` is a string or `user` is given.
   */
  static async open({
    database = browserDatabase,
    reconnect = false,
    ...options
  }: MessengerOptions): Promise<Messenger> {
    const settings = resolveSettings(options);
    const { token } = settings;
    const user = settings.user ?? userOf(typeof token === 'string' ? token : await token());
    const name = databaseNameOf(user, settings.url);
    const openDatabase = async (): Promise<ErasableDatabase> => new ErasableDatabase(await database(name));
    const messenger = new Messenger(user, name, settings, await openDatabase(), openDatabase);
    await messenger.#cache.reload();
    messenger.#coordinator.joinElection(reconnect);
    return messenger;
  }

  /**
   * Like a messenger's own `forget()`, for a user whose messenger is not open here. It needs no token and no network.
   *
   * ```ts
   * await Messenger.forget({ url: 'ws://127.0.0.1:4653/ws', user: 'alice' });
   * ```
   */
  static async forget({ url, user, database = browserDatabase }: ForgetOptions): Promise<void> {
    for (const [field, value] of Object.entries({ url, user })) {
      if (typeof value !== 'string' || value === '')
        throw new HoldlineError('invalid', `${field}: must be the one that the messenger was opened with`);
    }
    const name = databaseNameOf(user, url);
    await forgetEverywhere(name, new ErasableDatabase(await database(name)));
  }

  /**
   * Returns the view of a conversation's messages. It loads the newest 50 when it gets its first listener.
   *
   * ```ts
   * const { items, hasOlder, typing } = useSyncExternalStore(timeline.subscribe, timeline.snapshot);
   * ```
   */
  timeline(conversation: string): Timeline {
    const timeline =
      this.#timelines.get(conversation) ?? new LiveTimeline(conversation, this.#cache, this.#coordinator, this.#items);
    this.#timelines.set(conversation, timeline);
    return timeline;
  }

  /**
   * Returns a view of the message that a reply quotes, which need not be in the loaded part of its timeline. Its value is
   * undefined while this device does not have that message. Each call makes a new view.
   *
   * ```ts
   * messenger.quoted(reply).subscribe((original) => drawQuote(original));
   * ```
   */
  quoted({ conversation, replyTo = '' }: Pick<Message, 'conversation' | 'replyTo'>): View<Message | undefined> {
    return storedView(this.#cache, messageKey({ conversation, seq: Number(replyTo), id: String(replyTo) }));
  }

  /**
   * Returns a view of whether there is still time to recall a message, by the broker's clock. Its value is true until
   * the broker's window is known. Each call makes a new view.
   *
   * ```ts
   * messenger.inRecallWindow(message).subscribe((isInTime) => (recallButton.hidden = !isInTime));
   * ```
   */
  inRecallWindow(message: Pick<Message, 'sentAt'>): View<boolean> {
    return recallWindowView(this.#cache, this.#timers, message);
  }

  /**
   * Returns the view of a user's presence. Its value is undefined until the broker has answered.
   *
   * ```ts
   * messenger.presence('bob').subscribe((presence) => dot.toggle(presence?.online));
   * ```
   */
  presence(user: string): View<Presence | undefined> {
    return this.#presences.viewOf(user);
  }

  /**
   * Sends a message, even while offline. The message appears in its timeline at once, and the promise resolves with its
   * key when it is stored in the outbox. The `status` of its timeline item shows whether it was then sent or failed.
   */
  async send(input: Params<'messages.send'>): Promise<string> {
    return this.#enqueue(this.#outgoingOf(input));
  }

  /**
   * Like `send`, with a file that is uploaded first and added to the message's `attachments`. The file is stored in the
   * outbox too, so the upload carries on after a restart. Later sends to the conversation wait for it.
   *
   * ```ts
   * await messenger.sendFile({ conversation, type: 'image', body: { name: file.name } }, file);
   * ```
   */
  async sendFile(
    input: Params<'messages.send'>,
    source: Uploadable,
    options: Pick<UploadOptions, 'name' | 'mimeType'> = {},
  ): Promise<string> {
    const outgoing = { ...this.#outgoingOf(input), upload: { ...describeFile(source, options), receivedBytes: 0 } };
    return this.#enqueue(outgoing, () => fileRow(this.#cache.database, outgoing.params.key, source));
  }

  /** Recalls a message through the outbox, as in `recall(item.message)`. Resolves with the key of its entry there. */
  recall(message: MessageRef): Promise<string> {
    return this.#enqueueChange(message, { action: 'recall' });
  }

  /**
   * Edits a message through the outbox, as in `edit(item.message, { body: { text } })`. Resolves with the key of its
   * entry there, which keeps the new body if the edit is refused.
   */
  async edit(message: MessageRef, { body, mentions, mentionsEveryone }: MessageEdit): Promise<string> {
    return this.#enqueueChange(message, { action: 'edit', ...storable({ body, mentions, mentionsEveryone }) });
  }

  /**
   * Gives a reaction, or takes it back if the user has given it in any spelling, as in
   * `toggleReaction(item.message, '👍')`. It goes through the outbox, and resolves with the key of its entry there.
   */
  async toggleReaction(message: MessageRef & Pick<Message, 'reactions'>, reaction: string): Promise<string> {
    if (typeof reaction !== 'string' || !isId(reaction))
      throw new HoldlineError('invalid', `reaction: must be ${ID_RULE}`);
    return this.#enqueueChange(message, this.#outboxList.toggleOf(this.user, message, reaction));
  }

  /**
   * Tries a failed entry of the outbox again, as in `retry(entry.key)` or `retry(item.message.key)`. A message keeps its
   * deduplication key, so it is not duplicated as long as the broker remembers that key.
   */
  retry(key: string): Promise<void> {
    const now = this.#nextQueuedAt();
    return this.#editWithoutLeader((tx) => retry(tx, key, now)) ?? this.#coordinator.request('retry', key, now);
  }

  /**
   * Removes a failed or unsent entry from the outbox, by the same key as `retry`. Resolves with false if there is no
   * such entry, or if it is in flight and the broker may have it.
   */
  discard(key: string): Promise<boolean> {
    return this.#editWithoutLeader((tx) => discard(tx, key)) ?? this.#coordinator.request('discard', key);
  }

  /** Marks a whole conversation as read, as in `read('user:bob')`. This works offline too. */
  read(conversation: string): Promise<void> {
    return this.#coordinator.request('read', conversation);
  }

  /** Joins a room, as in `join('lobby')`. The messenger joins it again each time it starts, until `leave()`. */
  join(room: string): Promise<void> {
    return this.#coordinator.request('join', room);
  }

  /** Leaves a room, as in `leave('lobby')`, and deletes its stored messages. This works offline too. */
  leave(room: string): Promise<void> {
    return this.#coordinator.request('leave', room);
  }

  /**
   * Finds the messages on this device that contain every word of the query, as in `search('周五 lunch')`. Case, width and
   * accents are ignored, and the newest messages come first.
   */
  search(query: string, options: SearchOptions = {}): Promise<Message[]> {
    return search(this.#cache.database, query, options);
  }

  /**
   * Uploads a file, and resumes automatically after a network failure. Put the result's `file` in `attachments`.
   * `close()` stops the upload, which can be continued later with the `resume` option.
   */
  upload(source: Uploadable, options?: UploadOptions): Promise<UploadedFile> {
    const { settings } = this;
    const closing = new AbortController();
    this.#uploads.add(closing);
    const call = (method: string, params: object): Promise<unknown> =>
      this.#coordinator.request('call', method, params);
    const context = { call, baseUrl: baseUrlOf(settings.url), key: randomId(settings), closing: closing.signal };
    return upload(context, source, options).finally(() => this.#uploads.delete(closing));
  }

  /** Gets a download link for a file. Unlike that of `api.files.link`, the URL is always absolute. */
  async downloadLink(params: Params<'files.link'>, options?: CallOptions): Promise<Result<'files.link'>> {
    const link = await this.api.files.link(params, options);
    return { ...link, url: absoluteUrl(baseUrlOf(this.settings.url), link.url) };
  }

  /**
   * Turns on encryption of this device's push notifications. Resolves with the key for `openPush`, in base64, which
   * replaces any earlier key.
   */
  pairPush({ signal }: CallOptions = {}): Promise<string> {
    return this.#coordinator.abortableRequest(signal, 'pairPush');
  }

  /**
   * Adds a listener for the broker's events, which reach every tab. Use it for what no timeline shows, such as
   * commands. Returns a function that removes the listener.
   */
  on<Name extends keyof RelayedEvents>(name: Name, listener: Listener<RelayedEvents[Name]>): () => void {
    this.#emitter.on(name, listener);
    return () => this.#emitter.off(name, listener);
  }

  /**
   * Connects again after a final error such as `kicked`. Call it only when the user asks, since it may kick another of
   * their devices.
   */
  connect(): void {
    if (this.#closing) return;
    this.#coordinator.joinElection(false);
    this.#status.set(this.#coordinator.status);
  }

  /**
   * Closes the messenger in this tab, and keeps the stored data. If this tab held the connection, another takes over.
   */
  close(): Promise<void> {
    this.#stopUploads();
    for (const timer of this.#timers) timer.clear();
    this.#timers.clear();
    this.#closing ??= this.#coordinator.close().then(async () => {
      await this.#cache.enqueue(async () => {});
      await this.database.close();
      this.#status.set({ state: 'closed' });
    });
    return this.#closing;
  }

  /**
   * Closes the messenger in every tab, and deletes the user's stored data, including unsent messages. The views are
   * emptied and the deletion starts at once, whatever the state of the network. The broker is not told: see `signOut`.
   */
  async forget(): Promise<void> {
    await Promise.all([this.#forgetEverywhere(), this.close()]);
  }

  /**
   * Does all that `forget()` does, and then tries for five seconds to sign the device out at the broker, which frees
   * its slot and ends its push notifications. Resolves with whether the broker confirmed that. A UI need not wait.
   */
  async signOut(): Promise<boolean> {
    const { settings, user } = this;
    const { state, error } = this.status.snapshot();
    // Connecting after a kick could kick the device that took the slot.
    const wasKicked = state === 'closed' && error?.code === 'kicked';
    const tellBroker = async (defaultDevice: string | undefined): Promise<boolean> =>
      defaultDevice !== undefined && !wasKicked && signOutAtBroker({ ...settings, user, defaultDevice });
    const [isConfirmed] = await Promise.all([this.#forgetEverywhere().then(tellBroker), this.forget()]);
    return isConfirmed;
  }

  #forgetEverywhere(): Promise<string | undefined> {
    const { name, database } = this;
    if (this.#forgetting) return this.#forgetting;
    this.#forgetting = database.isClosed
      ? database
          .close()
          .then(this.reopen)
          .then((reopened) => forgetEverywhere(name, reopened))
      : forgetEverywhere(name, database);
    this.#onForgotten();
    // After a failure, the next call opens the database and tries again.
    this.#forgetting.catch(() => {
      this.#forgetting = undefined;
    });
    return this.#forgetting;
  }

  /** Empties this tab's views and closes its messenger, once any tab has begun to forget the user. */
  #onForgotten(): void {
    const { report } = this.#cache;
    this.database.erase(false).catch(report);
    this.#cache.reload().catch(report);
    this.close().catch(report);
    this.#status.set({ state: 'closed' });
  }

  /**
   * Edits the outbox directly when a final error has left no tab as leader. In any other state it returns undefined,
   * and the caller must ask the leader.
   */
  #editWithoutLeader<Value>(edit: (tx: WriteTx) => Promise<Value>): Promise<Value> | undefined {
    if (this.#coordinator.status.state !== 'closed' || this.#closing) return undefined;
    const { database } = this.#cache;
    const tx = new WriteTx(database);
    return edit(tx).then(async (value) => {
      await database.write([...tx.changes]);
      this.#coordinator.channel.post({ kind: 'saved', keys: [...tx.changes.keys()] });
      return value;
    });
  }

  #outgoingOf(input: Params<'messages.send'>): Outgoing {
    return {
      params: storable({ ...input, key: input.key ?? randomId(this.settings) }),
      queuedAt: this.#nextQueuedAt(),
    };
  }

  async #enqueueChange({ conversation, seq, id }: MessageRef, change: Change): Promise<string> {
    if (typeof conversation !== 'string' || typeof id !== 'string' || !(seq > 0 || isRoom(conversation))) {
      throw new HoldlineError('invalid', 'message: must be one that has been sent, with its conversation, seq and id');
    }
    if (isRoom(conversation) && change.action !== 'recall') {
      throw new HoldlineError('invalid', "message: a room's messages can only be recalled");
    }
    const target = { conversation, seq, id };
    return this.#enqueue({ key: randomId(this.settings), target, change, queuedAt: this.#nextQueuedAt() });
  }

  /** Stores a row in the outbox, with the epoch of the messages that this tab shows, and tells the leader. */
  async #enqueue(queued: Queued, readFile?: () => Promise<Row>): Promise<string> {
    if (this.#closing) throw new HoldlineError('closed', 'the messenger is closed');
    const rowKey = await this.#cache.addOutgoing({ ...queued, epoch: this.#cache.epoch }, readFile?.());
    this.#coordinator.channel.post({ kind: 'saved', keys: [rowKey] });
    return queuedKeyOf(queued);
  }

  /** Returns the `queuedAt` of a new row. The values strictly increase, because they order the outbox. */
  #nextQueuedAt(): number {
    this.#lastQueuedAt = Math.max(Date.now(), this.#lastQueuedAt + 1, (this.#cache.queued.at(-1)?.queuedAt ?? 0) + 1);
    return this.#lastQueuedAt;
  }

  #stopUploads(): void {
    for (const closing of this.#uploads) closing.abort();
  }

  #onTabMessage(message: TabMessage): unknown {
    if (message.kind === 'saved') this.#cache.onSaved(message.keys);
    else if (message.kind === 'forget') this.#onForgotten();
    else if (message.kind === 'status') this.#onStatus(message.status);
    if (message.kind !== 'event') return undefined;
    if (message.name === 'presence') this.#presences.onPresence(message.params as Presence);
    if (message.name === 'typing') {
      const typing = message.params as Events['typing'];
      (this.timeline(typing.conversation) as LiveTimeline).onTyping(typing);
    }
    return this.#emitter.emit(message.name, message.params as never);
  }

  #onStatus(status: Status): void {
    if (this.database.isErased) return;
    const before = this.#status.snapshot();
    if (JSON.stringify(status) !== JSON.stringify(before)) this.#status.set(status);
    if (status.state === 'closed') this.#stopUploads();
    if (status.state !== 'connected' || before.state === 'connected') return;
    this.#presences.resubscribe();
    for (const timeline of this.#timelines.values()) timeline.fillPage();
  }
}

/** Checks the body among some params, and returns a copy of them as they will be stored. */
function storable<Fields extends object>(params: Fields): Fields {
  const { body } = withBodyText(params) as { body?: string };
  if (body === undefined) throw new HoldlineError('invalid', 'body: is required');
  return JSON.parse(JSON.stringify(params));
}
