import type { Message } from '../../../protocol/events.js';
import type { Delivery, Funnel, GroupChange, OwnChange } from '../../../protocol/generated/types.js';
import type { Result } from '../../../protocol/methods.js';
import { withMergedReactions } from '../../../protocol/reactions.js';

/** A point in a log. */
export interface LogPoint {
  seq: number;
  /**
   * The log's running total: how many entries, up to and including this one, are messages that count as unread for
   * everyone but their sender. An unread count starts from the difference between two such totals.
   */
  counted: number;
}

/** The fields that every log entry has. */
export interface Position extends LogPoint {
  /**
   * When the entry was appended. After any imported history, it never decreases along a log, even if the clock goes
   * back.
   */
  at: number;
  /** The conversation's membership version when the entry was made, if it has one. It decides who may see the entry. */
  version: number | undefined;
}

/** The position of an entry that is ephemeral, or that has not been appended yet. */
export const unloggedPosition = (): Position => ({ seq: 0, counted: 0, at: Date.now(), version: undefined });

/** The optional parts of a message, which most messages lack. */
export type Details = Pick<
  Message,
  | 'mentions'
  | 'mentionsEveryone'
  | 'to'
  | 'replyTo'
  | 'extensions'
  | 'attachments'
  | 'reactions'
  | 'editedAt'
  | 'recalled'
>;

/**
 * A message in its current state. An edit, a reaction or a recall rewrites this entry, and appends an `UpdateEntry`.
 */
export interface MessageEntry extends Position {
  kind?: undefined;
  id: string;
  from: string;
  /** The sending device. An app server has none. */
  device?: string;
  type: string;
  /** The message's body, as JSON text. */
  body?: string;
  /** The sender's deduplication key. */
  key?: string;
  /** Absent for an ordinary message, whose delivery is `counted`. */
  delivery?: Exclude<Delivery, 'counted'>;
  details?: Details;
  /** The users in `to` or `mentions` who blocked the sender when the message named them. No reader is shown this. */
  blockedBy?: string[];
  /** The app server sent the message with `override`, so no block applies to it. */
  ignoresBlocks?: true;
  /** The sender's options for the push notification, as JSON text. */
  push?: string;
  /** The seq of the latest `UpdateEntry` for this message. */
  updated?: number;
  /** A keyed hash of the content as first sent, set once that content has changed. A retry is compared with it. */
  fingerprint?: string;
  tracking?: Tracking;
  /** The `seq` that an imported message had in the history that it came from. */
  sourceSeq?: number;
}

/** A step that a tracked message can reach on its way to the user, such as `delivered`. */
export type Stage = Exclude<keyof Funnel, 'targeted' | 'expired'>;

/**
 * The progress of a message whose delivery is tracked: a system message that belongs to a campaign or that escalates.
 */
export interface Tracking {
  campaign?: string;
  expiresAt?: number;
  /** The devices that the message targets, if those are only some of the user's. */
  devices?: string[];
  /** The message is a command, but its push is shown to the user as a notification. */
  isNotification?: true;
  /** The text to pass on if the message is not delivered in time and escalates. */
  text?: string;
  reached: Stage[];
}

/**
 * Records that `from` has changed the message at the seq `target`. It holds no content, so a recall has only the
 * message's own entry to erase.
 */
export interface UpdateEntry extends Position {
  kind: 'update';
  target: number;
  /** Empty if a moderator made the change. */
  from: string;
}

export interface GroupEntry extends Position {
  kind: 'group';
  change: Omit<GroupChange, 'conversation' | 'seq'>;
}

/** A change to a user's own state, in their own log. */
export interface OwnEntry extends Position {
  kind: 'self';
  change: Omit<OwnChange, 'seq'>;
}

/** A tombstone for an entry that no reader needs any more. It keeps the log free of holes. */
export interface VoidEntry extends Position {
  kind: 'void';
  /** Set in a stand-in for a run of entries that cannot be read. Such a stand-in is never stored. */
  damaged?: DamagedRun;
}

/** The entries of a log that lie strictly between two seqs, and that are damaged. */
export interface DamagedRun {
  after: number;
  before: number;
}

export type Entry = MessageEntry | UpdateEntry | GroupEntry | OwnEntry;

/**
 * The stored forms of a new message, of one that has been changed or tracked, and of an update. A block stores only the
 * middle of a value whose start and end are those of an earlier one, so the fields that a sender's messages have in
 * common come first, and `id`, which ends with the node's id, comes last.
 */
export const ENTRY_STRUCTURES: (keyof MessageEntry | keyof UpdateEntry)[][] = [
  ['from', 'device', 'type', 'delivery', 'details', 'push', 'version', 'at', 'counted', 'seq', 'body', 'key', 'id'],
  ['kind', 'from', 'version', 'at', 'counted', 'seq', 'target'],
  [
    'from',
    'device',
    'type',
    'delivery',
    'ignoresBlocks',
    'blockedBy',
    'push',
    'tracking',
    'version',
    'fingerprint',
    'updated',
    'details',
    'sourceSeq',
    'at',
    'counted',
    'seq',
    'body',
    'key',
    'id',
  ],
];

/** An entry that has been read without the body of a large message. Such a message also lacks its `key` and `id`. */
export type Outline = Exclude<Entry, MessageEntry> | MessageOutline;
export type MessageOutline = Omit<MessageEntry, 'body' | 'key' | 'id'> & { id?: string };

/** An entry, with the message that it changes if it is an update. */
export interface DeliverableEntry {
  entry: Entry;
  target?: MessageEntry;
}

type Messages<Read> = Extract<Read, { kind?: undefined }>;

export const isMessage = <Read extends Outline | VoidEntry>(entry: Read | undefined): entry is Messages<Read> =>
  entry !== undefined && !entry.kind;
export const isInHistory = <Read extends Outline | VoidEntry>(entry: Read | undefined): entry is Messages<Read> =>
  entry !== undefined && !entry.kind && entry.delivery !== 'command';
/**
 * Whether an entry adds to the running total, `counted`. A directed message does not, since it is unread only for the
 * users whom it names.
 */
export const countsAsUnread = (entry: Outline): boolean => isMessage(entry) && !entry.delivery && !entry.details?.to;

/**
 * Whether a message targets a device. Only targeted devices get its push or, if it is a command, the message itself.
 */
export const isInAudience = ({ tracking }: MessageEntry, device: string): boolean =>
  tracking?.devices?.includes(device) ?? true;
/**
 * Whether a message is delivered to a device. One that is in the history goes to all of a user's devices, targeted or
 * not, so that their histories agree.
 */
export const isSentTo = (message: MessageEntry, device: string): boolean =>
  isInHistory(message) || isInAudience(message, device);

export function toMessage(conversation: string, entry: MessageEntry): Message {
  const message: Message = {
    id: entry.id,
    conversation,
    seq: entry.seq,
    from: entry.from,
    type: entry.type,
    body: entry.body,
    sentAt: entry.at,
    key: entry.key,
    delivery: entry.delivery,
    origin: entry.device === undefined ? 'server' : undefined,
  };
  return entry.details ? withMergedReactions(Object.assign(message, entry.details)) : message;
}

export function toEvent(
  conversation: string,
  { entry, target }: DeliverableEntry,
): Result<'messages.changes'>['events'][number] {
  const { seq } = entry;
  switch (entry.kind) {
    case undefined:
      return { event: 'message', params: toMessage(conversation, entry) };
    case 'update': {
      const message = toMessage(conversation, target as MessageEntry);
      return { event: 'update', params: { conversation, seq, user: entry.from, message } };
    }
    case 'group':
      return { event: 'group', params: { conversation, seq, ...entry.change } };
    case 'self':
      return { event: 'self', params: { seq, ...entry.change } };
  }
}

export const toSendResult = ({ id, seq, at }: MessageEntry): Result<'messages.send'> => ({ id, seq, sentAt: at });

export interface LogRange {
  /** Exclusive bounds on the seq. */
  after: number;
  before?: number;
  reverse?: boolean;
  limit?: number;
  maxBytes?: number;
}
