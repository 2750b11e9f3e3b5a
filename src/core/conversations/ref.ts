import { HoldlineError } from '../../../protocol/errors.js';
import type { NotifyLevel } from '../../../protocol/generated/types.js';
import type { WriteTx } from '../../platform/store/batch.js';
import type { StoreKeys } from '../../platform/store/keys.js';
import type { Store } from '../../platform/store/store.js';
import type { MessageEntry, MessageOutline } from '../log/entries.js';
import { ALWAYS, type Intervals, within } from '../log/intervals.js';
import type { Log } from '../log/log.js';
import type { CoreConfig } from '../settings.js';
import { writtenIn } from './tables.js';

/** What a user may read in a conversation. */
export interface Access {
  /** The membership versions whose entries the user may see. */
  visible: Intervals;
  /** The version at which the user joined. Earlier entries are neither delivered nor unread. */
  joined: number;
  /** When the user last joined. */
  joinedAt?: number;
}

export const FULL_ACCESS: Access = { visible: ALWAYS, joined: 0 };

/** The values of a ref's `readKeys` or `writeKeys`, in the same order. */
export type AccessRows = readonly unknown[];

/** What a conversation's rules need to know about a write. */
export interface WriteAttempt {
  config: CoreConfig;
  /** Nothing has been stored in the conversation yet. */
  isFirst: boolean;
  mentionsEveryone?: boolean;
  /** The message that is being changed, unless the write is a new one. */
  amended?: MessageEntry;
}

/** The topics of a conversation's notices, each with the name that its listeners have for the conversation. */
export type Topics = readonly { topic: string; conversation: string }[];

/** How a conversation appears in notifications. */
export interface NotificationDefaults {
  /** The conversation's title, unless the sender's name serves as that. */
  title?: string;
  /** The levels that apply if the user has set none, the most specific first. `source` is for `push.explain`. */
  levels: (readonly [source: string, level: NotifyLevel | undefined])[];
}

/** What is the same for every conversation of one kind. */
export interface KindTraits {
  /** Such as `private`. It names the kind in errors, and in its setting under `retention`. */
  readonly name: string;
  /** What a conversation's id has before its colon, such as `user` for `user:bob`. */
  readonly prefix: string;
  /** The conversation has no list of members. It exists from its first message, and is in its users' `directChats`. */
  readonly isDirect?: boolean;
  /** Only one user reads the log, so erasing that user empties it. */
  readonly isPersonal?: boolean;
  /** Messages go through the kind's `Relay` to whoever is connected, and users keep no state such as read markers. */
  readonly isRelayed?: boolean;
  /** A message counts as delivered when it is acknowledged, even if it is a command and so in no history. */
  readonly tracksCommands?: boolean;
  /** Entries are caught up on for at least this long, even if `offlineWindowMs` is shorter. */
  readonly minOfflineWindowMs?: number;
  /** Which of a user's notification levels in `push.configure` applies. Without one, no messages are pushed. */
  readonly notifyAs?: 'private' | 'groups' | 'system';
}

export const NO_KEYS: StoreKeys = [];

/**
 * A conversation as one user names it, with its rules. Each kind of conversation has a subclass.
 *
 * A ref decides nothing from a cache. It names the rows that decide (`readKeys`, `writeKeys`), and its rules take their
 * values, so a write can read them in its own transaction. This base class is open to its user.
 */
export class ConversationRef {
  /** The other user, in a conversation between two. */
  readonly peer: string | undefined;

  constructor(
    readonly kind: KindTraits,
    readonly user: string,
    readonly conversation: string,
    readonly log: Log,
  ) {}

  /** The rows that decide what the user may read. */
  get readKeys(): StoreKeys {
    return NO_KEYS;
  }

  /** The rows that decide what the user may write. They begin with `readKeys`. */
  get writeKeys(): StoreKeys {
    return this.readKeys;
  }

  get topics(): Topics {
    return [];
  }

  /** The conversation that this one is part of, as a channel is of its group. */
  get parent(): string | undefined {
    return undefined;
  }

  /** The only ids that can be the sender of a message here. Absent if that depends on who is a member. */
  get senders(): readonly string[] | undefined {
    return undefined;
  }

  /** The id that another user has for this conversation. */
  idFor(_user: string): string {
    return this.conversation;
  }

  /** The membership version with which a new entry is stamped. */
  version(_rows: AccessRows): number | undefined {
    return undefined;
  }

  /** What the user may read, or `undefined` if they may read nothing. */
  access(_rows: AccessRows): Access | undefined {
    return FULL_ACCESS;
  }

  /** The error for a user who has no access. */
  refusal(_rows: AccessRows): HoldlineError {
    return new HoldlineError('forbidden', `conversation: ${this.conversation} is closed to this user`);
  }

  requireAccess(rows: AccessRows): Access {
    const access = this.access(rows);
    if (!access) throw this.refusal(rows);
    return access;
  }

  /** Throws if `messages.send` is not for this conversation, even with `override`. */
  checkSendable(): void {}

  /** Throws if the user may not write here now. `override` lifts these rules. */
  checkWrite(_rows: AccessRows, _attempt: WriteAttempt): void {}

  /** Throws if the conversation does not exist. It asks nothing about the user. */
  checkExists(_rows: AccessRows): void {}

  /** The rows that decide whether the users whom a directed message names can read here. */
  recipientKeys(_users: string[]): StoreKeys {
    return NO_KEYS;
  }

  /** Throws unless each of the users can read here. `rows` ends with the values of `recipientKeys`. */
  checkRecipients(_rows: AccessRows, _users: string[]): void {}

  /** A page of the users who may be notified of a message here, in the order of their ids. */
  async recipients(_store: Store, _page: { after: string | undefined; limit: number }): Promise<string[]> {
    return [];
  }

  /** Whether the user is the message's sender. */
  hasWritten({ from }: MessageEntry): boolean {
    return from === this.user;
  }

  /** Records that the user has written here, so that the conversation can be found from the user. */
  index(tx: WriteTx, _isFirst: boolean): void {
    tx.put(writtenIn.at(this.user, this.conversation), true);
  }

  /** The name that the conversation has in the user's list. */
  name(_rows: AccessRows): string | undefined {
    return undefined;
  }

  /** When the conversation was created, for a kind whose ids can be used again. */
  createdAt(_rows: AccessRows): number | undefined {
    return undefined;
  }

  notificationDefaults(_rows: AccessRows): NotificationDefaults {
    return { levels: [] };
  }
}

/** Whether a user with this access may see a message. It does not consider what the user has deleted. */
export function canSee(user: string, { visible }: Access, message: MessageOutline): boolean {
  const to = message.details?.to;
  if (!within(visible, message.version)) return false;
  return !to || message.from === user || (to.includes(user) && !message.blockedBy?.includes(user));
}
