// The points at which features join the work of the core. Hooks of one kind run in the order of the feature list.
// A hook that takes `tx` runs inside that transaction: it is synchronous, may run more than once, and fails the whole
// transaction if it throws.

import type { EventParams } from '../../protocol/events.js';
import type { Method } from '../../protocol/method.js';
import type { Result } from '../../protocol/methods.js';
import { StartError } from '../lib/start-error.js';
import type { OutgoingEvent } from '../platform/pubsub/outgoing-event.js';
import type { WriteTx } from '../platform/store/batch.js';
import type { StoreKey, StoreKeys } from '../platform/store/keys.js';
import type { Account, Device } from './accounts/accounts.js';
import type { KeyIdentity } from './accounts/api-keys/keyring.js';
import type { Caller, Session } from './caller.js';
import type { ConversationRef } from './conversations/ref.js';
import type { MessageEntry, Stage, Tracking } from './log/entries.js';
import type { Head, Log } from './log/log.js';
import type { Content, MessageWrite, NewMessage } from './messages/message-write.js';

export interface MessageHooks {
  /** Refuses a malformed write by throwing. It runs for every write that has content, the app server's too. */
  validate?(write: MessageWrite): void;
  /** Checks a user's content at once. It throws to refuse the content, or returns the fields to replace. */
  filter?(write: MessageWrite): Partial<Content> | undefined;
  /** Checks a user's content when that takes a wait. */
  review?: Review;
  /** The rows that `appended` and `relayed` will get from `tx.get`. */
  reads?(write: NewMessage): StoreKeys | undefined;
  /** A message has been added to its log, and has its seq. */
  appended?(tx: WriteTx, write: NewMessage): void;
  /**
   * A relayed message is about to be delivered without being stored first. This runs only if some feature's `reads`
   * names a row, since its transaction makes the delivery wait for the disk.
   */
  relayed?(tx: WriteTx, write: NewMessage): void;
  /**
   * A message has been recalled. `message` is as it was before. If the app server has recalled a relayed message that
   * the broker no longer holds, only its `id` is known, and it has no `body`.
   */
  recalled?(tx: WriteTx, ref: ConversationRef, message: MessageEntry): void;
  /** A message has been deleted from its log: for its age, or with the log of a user who is being erased. */
  removed?(tx: WriteTx, ref: ConversationRef, message: MessageEntry, cause: 'retention' | 'erasure'): void;
  /** History has been imported into a conversation, up to `head`. */
  imported?(tx: WriteTx, ref: ConversationRef, head: Head): void;
}

/** A check of a user's content that has to wait, for the store or for another server. */
export interface Review {
  /** Whether a send with these params could need the review. It is asked before they are parsed, so it may overstate. */
  mayApplyTo(params: Readonly<Record<string, unknown>>): boolean;
  appliesTo(write: MessageWrite): boolean;
  /** Rejects to refuse the write, or resolves with the fields to replace. `message` is as it would be stored. */
  run(write: MessageWrite, message: MessageEntry): Promise<Partial<Content> | undefined>;
  /** Rejects to refuse a send whose turn has come, because what `run` allowed has ceased to hold while it waited. */
  recheck?(write: MessageWrite): Promise<void>;
}

/** Counts how far the messages that have `tracking` get. */
export interface TrackingHooks {
  /** The rows that `reached` will get from `tx.get`. */
  reads(tracking: Tracking): StoreKeys;
  /** A message has reached these stages, each for the first time. */
  reached(tx: WriteTx, tracking: Tracking, stages: Stage[]): void;
}

/** A device has acknowledged messages from someone else, past the seq `after` and up to `seq`. */
export interface Acknowledgement {
  readonly ref: ConversationRef;
  readonly device: string;
  readonly after: number;
  readonly seq: number;
  readonly isInBackground: boolean;
}

export interface ConversationHooks {
  /** The device's `messages.ack` is answered once the returned promise has resolved. */
  acknowledged?(ack: Acknowledgement): Promise<void> | undefined;
  /** The user is about to move their read marker to `seq`. If the broker crashes after this, the retry runs it again. */
  beforeRead?(ref: ConversationRef, seq: number): Promise<void> | undefined;
  /** The user's read marker has moved to `seq`. */
  read?(tx: WriteTx, ref: ConversationRef, seq: number): void;
  /** Follows every `conversations.read`, even one that moved no marker, so that a retry makes up for a crash. */
  afterRead?(ref: ConversationRef, seq: number): Promise<void> | undefined;
  /** Follows a call that may have left the user with less to attend to: a read, a deletion, hiding or a new level. */
  afterDismiss?(caller: Caller): Promise<void> | undefined;
  /** Gives more fields for the conversation's item in the user's list. */
  summarise?(ref: ConversationRef): Promise<Partial<Result<'conversations.get'>>> | undefined;
}

/** Why a user's account is being written. `update` is a ban, a revocation or the start of an erasure. */
export interface AccountChange {
  readonly cause: 'login' | 'disconnect' | 'signOut' | 'update';
  readonly user: string;
  /** The device that logs in or is signed out. */
  readonly device?: string;
  readonly at: number;
}

export interface AccountHooks {
  /** The rows that `changed` will get from `tx.get`. */
  reads?(change: AccountChange): StoreKeys | undefined;
  /**
   * Runs just before the account is written, and may edit the feature's own fields in it. `dropped` holds the devices
   * that this change has removed from the account for being idle.
   */
  changed?(tx: WriteTx, change: AccountChange, account: Account, dropped: readonly Device[]): void;
  /** A row that, if it exists, shows that the user has had this device, though the account no longer lists it. */
  formerDeviceKey?(user: string, device: string): StoreKey;
  /** When an account has too many idle devices, those with the lowest sum of these numbers are dropped first. */
  keepPriority?(device: Device): number;
  /** Gives more fields for the device in `users.standing`. */
  describeDevice?(device: Device): object;
}

/** What a `synced` event tells a device, and what the device may pass to its next `connect` to get a shorter backlog. */
export type SyncPoint = EventParams<'synced'>;

export interface SessionHooks {
  started?(session: Session): void;
  /**
   * Events for a device that has just connected. They go out after its catch-up and before `synced`. `previous` is what
   * the device has passed to `connect`, and the hook sets its own fields of `next`.
   */
  backlog?(user: string, previous: SyncPoint, next: SyncPoint): AsyncIterable<OutgoingEvent>;
  /** The session's socket has closed. A session whose login failed closes without having started. */
  closed?(session: Session): void;
}

/** The `data` of the first record of a user's export. */
export interface UserRecord {
  [field: string]: unknown;
  devices: { [field: string]: unknown; device: string }[];
}

/** Yields a user's records past the key `after`, in the order of their keys. The first page has `after` empty. */
export type ExportSection = (user: string, after: string) => AsyncIterable<[key: string, data: object]>;

/** A user's export and erasure. An erasure that is cut off runs again from its start, so its hooks must allow that. */
export interface UserDataHooks {
  addToUserRecord?(user: string, record: UserRecord): Promise<void>;
  /** Sections of the export, by the `kind` that their records get. */
  exportSections?: Readonly<Record<string, ExportSection>>;
  /** Runs before the user's messages are recalled. */
  beforeErase?(user: string): Promise<void>;
  /** Runs for each of the user's conversations, once their messages there are recalled. */
  eraseConversation?(ref: ConversationRef): Promise<void>;
  /** Runs last, but while the tables that declare `onErase: 'delete'` still have the user's rows. */
  erase?(user: string): Promise<void>;
}

/** Removes a feature's rows about a log when they expire. The retention sweep calls it. */
export interface SweepHooks {
  /** How long the rows last. Each log is visited a few times in that period. */
  readonly lifetimeMs: number;
  /** Yields after each commit, so that the sweep can pace it. */
  clearExpired(log: Log): AsyncIterable<void>;
}

/** A call of the HTTP API by an app server whose key is valid. */
export interface ServerCall {
  readonly apiKey: KeyIdentity;
  readonly method: Method & { readonly name: string };
  /** The parsed params. They are empty if the key's scope refused the call before they were read. */
  readonly params: object;
  readonly caller: Caller | undefined;
}

export interface ServerCallHooks {
  /**
   * A call's handler has run, or its key's scope has refused it. `error` is what it threw, if it failed. The call is
   * answered once the returned promise has resolved, which must not reject. A replayed answer does not come here.
   */
  ended(call: ServerCall, error?: unknown): Promise<void> | undefined;
}

export interface Hooks {
  onMessage?: MessageHooks;
  onTracking?: TrackingHooks;
  onConversation?: ConversationHooks;
  onAccount?: AccountHooks;
  onSession?: SessionHooks;
  onUserData?: UserDataHooks;
  onSweep?: SweepHooks;
  onServerCall?: ServerCallHooks;
}

/** The hooks of all the features that have started. */
export type HookLists = { readonly [Name in keyof Hooks]-?: NonNullable<Hooks[Name]>[] };

export function emptyHookLists(): HookLists {
  return {
    onMessage: [],
    onTracking: [],
    onConversation: [],
    onAccount: [],
    onSession: [],
    onUserData: [],
    onSweep: [],
    onServerCall: [],
  };
}

/** The kinds of record that an export has without any feature's section. */
const BUILT_IN_RECORDS = ['user', 'conversation', 'message'];

export function addHooks(lists: HookLists, hooks: Hooks): void {
  const taken = [
    ...BUILT_IN_RECORDS,
    ...lists.onUserData.flatMap(({ exportSections = {} }) => Object.keys(exportSections)),
  ];
  const clash = Object.keys(hooks.onUserData?.exportSections ?? {}).find((kind) => taken.includes(kind));
  if (clash) throw new StartError(`two sections of the export are named ${clash}; rename the newer one`);
  for (const name of Object.keys(lists) as (keyof Hooks)[]) {
    const own = name === 'onMessage' && hooks.onMessage ? withOneShape(hooks.onMessage) : hooks[name];
    if (own) (lists[name] as object[]).push(own);
  }
}

/** A send looks at every feature's hooks several times, which V8 does much faster if they all have the same fields. */
function withOneShape(hooks: MessageHooks): Record<keyof MessageHooks, unknown> {
  const { validate, filter, review, reads, appended, relayed, recalled, removed, imported } = hooks;
  return { validate, filter, review, reads, appended, relayed, recalled, removed, imported };
}
