import { type ErrorCode, type Failure, HoldlineError, messageOf } from '../../../../protocol/errors.js';
import { abortable } from '../abortable.js';
import type { Client } from '../client.js';
import type { Reply } from '../connection.js';
import { randomId, type Settings } from '../options.js';
import { Timer } from '../timer.js';
import type { Database } from './database.js';
import { Leader, type LeaderRequests, type Status } from './leader.js';
import { inRange, META_KEY, type Meta, OUTBOX } from './records.js';
import { TabChannel, type TabMessage } from './tab-channel.js';

/**
 * How long the leader waits for any tab to say that it is on screen, before it reports the device as in the background.
 */
const FOREGROUND_REPLY_MS = 250;

/** The final errors that concern one tab's token. Another tab may have a token that works. */
const TOKEN_ERRORS: readonly (ErrorCode | undefined)[] = ['token_expired', 'token_revoked', 'unauthorized'];

const isTokenRefused = ({ state, error }: Status): boolean => state === 'closed' && TOKEN_ERRORS.includes(error?.code);

interface PendingRequest {
  message: Extract<TabMessage, { kind: 'request' }>;
  reply: Reply;
}

export interface CoordinatorListener {
  onMessage(message: TabMessage): unknown;
  /** Called when the leader changes. The old one may have closed between saving a change and broadcasting it. */
  onLeaderChange(): void;
  onError(error: unknown): void;
  /** Returns the epoch of the messages that this tab shows, which each request carries. */
  shownEpoch(): string | undefined;
}

/**
 * Coordinates one tab with the user's other tabs. It takes part in the election of a leader, runs the `Leader` if this
 * tab wins, and routes this tab's requests to whichever tab leads.
 */
export class TabCoordinator {
  status: Status = { state: 'connecting' };
  readonly channel: TabChannel;
  readonly #pending = new Map<string, PendingRequest>();
  /** The requests that this tab is serving as the leader, by id. */
  readonly #serving = new Map<string, AbortController>();
  readonly #backgroundTimer = new Timer();
  readonly #unwatch: () => void;
  /** The current leader's id, or the empty string while there is no leader. */
  #leaderId = '';
  /** Present while this tab is the leader. */
  #leadership: { id: string; leader: Leader } | undefined;
  /** This tab's latest bid for the leader lock. Aborting `controller` withdraws the bid or gives up the lock. */
  #candidacy: { controller: AbortController; ended: Promise<void> } | undefined;
  /** Whether any tab has connected since this tab's latest bid. If so, taking over counts as reconnecting. */
  #hasSeenConnection = false;
  #isClosed = false;

  constructor(
    name: string,
    private readonly settings: Settings & { user: string },
    private readonly database: Database,
    private readonly makeClient: (device: string) => Client,
    private readonly listener: CoordinatorListener,
  ) {
    this.channel = new TabChannel(name, (message) => this.#onMessage(message));
    this.#unwatch = settings.environment.watch(() => this.channel.post({ kind: 'stirred' }));
  }

  /** Makes this tab a candidate for leader. `reconnect` means that no person asked for the connection. */
  joinElection(reconnect: boolean): void {
    if (this.#isClosed || (this.#candidacy && !this.#candidacy.controller.signal.aborted)) return;
    const controller = new AbortController();
    this.#hasSeenConnection = false;
    const lead = (): Promise<void> => this.#lead(reconnect || this.#hasSeenConnection, controller.signal);
    const ended = Promise.resolve(this.#candidacy?.ended)
      .then(() => this.channel.withLeaderLock(controller.signal, lead))
      .catch((error) =>
        this.#onMessage({ kind: 'status', leader: '', status: { state: 'closed', error: failureOf(error) } }),
      );
    this.#candidacy = { controller, ended: ended.then(() => {}) };
    if (this.status.state === 'closed') this.status = { state: 'connecting' };
    this.channel.post({ kind: 'stirred' });
  }

  /**
   * Sends a request to the leader, waiting for one to be elected if necessary. If the leader closes before it answers,
   * the request fails and is not repeated.
   */
  request<Name extends keyof LeaderRequests>(
    name: Name,
    ...args: Parameters<LeaderRequests[Name]>
  ): ReturnType<LeaderRequests[Name]> {
    return this.abortableRequest(undefined, name, ...args);
  }

  /** Like `request`. If `signal` aborts, the request fails with `cancelled`, and is withdrawn unless it has been sent. */
  abortableRequest<Name extends keyof LeaderRequests>(
    signal: AbortSignal | undefined,
    name: Name,
    ...args: Parameters<LeaderRequests[Name]>
  ): ReturnType<LeaderRequests[Name]> {
    return abortable(signal, (reply) => {
      if (this.status.state === 'closed') throw this.#closedError();
      const id = randomId(this.settings);
      const message = {
        kind: 'request',
        leader: this.#leaderId,
        id,
        name,
        args,
        epoch: this.listener.shownEpoch(),
      } as const;
      this.#pending.set(id, { message, reply });
      if (message.leader) this.channel.post(message);
      return () => {
        this.#pending.delete(id);
        if (message.leader) this.channel.post({ kind: 'cancel', id });
      };
    }) as ReturnType<LeaderRequests[Name]>;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#unwatch();
    this.#candidacy?.controller.abort();
    await this.#candidacy?.ended;
    this.channel.post({ kind: 'stirred' });
    this.channel.close();
    this.#onLeaderStatus('', { state: 'closed' });
  }

  async #lead(reconnect: boolean, signal: AbortSignal): Promise<void> {
    const { settings, database, channel } = this;
    if (signal.aborted) return;
    const aborted = new Promise((resolve) => signal.addEventListener('abort', resolve));
    const [stored] = (await database.get([META_KEY])) as [Meta?];
    const device = settings.device ?? stored?.device ?? randomId(settings);
    if (device !== stored?.device) await database.write([[META_KEY, { ...stored, device }]]);
    const id = randomId(settings);
    const leader = new Leader(this.makeClient(device), settings.user, database, {
      onSaved: (keys) => channel.post({ kind: 'saved', keys }),
      onEvent: (name, params) => channel.post({ kind: 'event', name, params }),
      onStatus: (status) => {
        // A leader that is stepping down, or whose token is refused, does not broadcast `closed`. That would close the
        // other tabs, which should take over.
        if (signal.aborted) return;
        const message = { kind: 'status', leader: id, status } as const;
        if (isTokenRefused(status)) this.#onMessage(message);
        else channel.post(message);
      },
    });
    leader.client.on('error', (error) => this.listener.onError(error));
    this.#leadership = { id, leader };
    try {
      await leader.start(reconnect);
      channel.post({ kind: 'stirred' });
      await aborted;
    } finally {
      await leader.stop();
      this.#leadership = undefined;
      this.#backgroundTimer.clear();
    }
  }

  #onMessage(message: TabMessage): unknown {
    if (message.kind === 'status') {
      // A refused tab follows only a leader that has connected, or two refused tabs would take turns for ever.
      if (isTokenRefused(this.status) && message.status.state !== 'connected') return undefined;
      this.#onLeaderStatus(message.leader, message.status);
    }
    if (message.kind === 'answer')
      this.#settle(message.id, message.error && HoldlineError.from(message.error), message.result);
    if (message.kind === 'rollCall' && !this.#isClosed && (this.settings.environment.isForeground?.() ?? true)) {
      this.channel.post({ kind: 'onScreen' });
    }
    if (this.#leadership) this.#handleAsLeader(this.#leadership.id, this.#leadership.leader, message);
    return this.listener.onMessage(message);
  }

  #handleAsLeader(id: string, leader: Leader, message: TabMessage): void {
    const { channel } = this;
    if (message.kind === 'saved' && message.keys.some((key) => inRange(OUTBOX, key))) leader.sendOutbox();
    else if (message.kind === 'stirred' && leader.status.state !== 'closed') {
      channel.post({ kind: 'status', leader: id, status: leader.status });
      this.#backgroundTimer.set(FOREGROUND_REPLY_MS, () => leader.client.setForeground(false));
      channel.post({ kind: 'rollCall' });
    } else if (message.kind === 'onScreen') {
      this.#backgroundTimer.clear();
      leader.client.setForeground(true);
    } else if (message.kind === 'request' && message.leader === id) {
      this.#serve(leader, message);
    } else if (message.kind === 'cancel') this.#serving.get(message.id)?.abort();
  }

  #serve(leader: Leader, { id, name, args, epoch }: PendingRequest['message']): void {
    const controller = new AbortController();
    this.#serving.set(id, controller);
    (leader.requests[name] as (...args: unknown[]) => Promise<unknown>)(...args, controller.signal, epoch)
      .then(
        (result) => this.channel.post({ kind: 'answer', id, result }),
        (error) => this.channel.post({ kind: 'answer', id, error: failureOf(error) }),
      )
      .finally(() => this.#serving.delete(id));
  }

  /**
   * Applies a leader's status, and sends or fails the pending requests. After a final error, such as a kick, no tab
   * tries to lead until the app calls `connect()`.
   */
  #onLeaderStatus(leaderId: string, status: Status): void {
    const isClosed = status.state === 'closed';
    const isNewLeader = !isClosed && leaderId !== this.#leaderId;
    this.status = status;
    this.#leaderId = isClosed ? '' : leaderId;
    if (isClosed) this.#candidacy?.controller.abort();
    else this.joinElection(true);
    this.#hasSeenConnection ||= status.state === 'connected';
    for (const [id, { message }] of [...this.#pending]) {
      if (isClosed) this.#settle(id, this.#closedError());
      else if (message.leader === '') this.channel.post(Object.assign(message, { leader: leaderId }));
      else if (message.leader !== leaderId)
        this.#settle(id, new HoldlineError('unavailable', 'the tab that held the socket has closed'));
    }
    if (isNewLeader) this.listener.onLeaderChange();
  }

  #settle(id: string, error: HoldlineError | undefined, result?: unknown): void {
    const pending = this.#pending.get(id);
    this.#pending.delete(id);
    pending?.reply(error, result);
  }

  #closedError(): HoldlineError {
    const { error } = this.status;
    return error ? HoldlineError.from(error) : new HoldlineError('closed', 'the messenger is closed');
  }
}

const failureOf = (error: unknown): Failure =>
  (error instanceof HoldlineError ? error : new HoldlineError('internal', messageOf(error))).toJSON();
