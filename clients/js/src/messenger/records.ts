// The records that a messenger stores, and their keys. A key's parts are joined by a line break, which no id contains.
import type { Params } from '../../../../protocol/calls.js';
import type { Failure } from '../../../../protocol/errors.js';
import type { Conversation, Message } from '../../../../protocol/generated/types.js';
import type { Database, Range } from './database.js';

export interface Meta {
  device: string;
  epoch?: string;
  knownSince?: number;
}

export interface StoredConversation extends Conversation {
  /** Every message after this seq is stored or will arrive as an event. Absent until such a seq is known. */
  floor?: number;
  /** For a room, how many users were in it at the last join. */
  count?: number;
}

interface QueuedBase {
  queuedAt: number;
  /** The epoch of the messages that the user saw when they acted. */
  epoch?: string;
  /** When it was first handed to a connection. From then on the broker may have it. */
  leftAt?: number;
  failure?: Failure;
}

/** A file that is uploaded before its message is sent. */
export interface OutgoingFile {
  name?: string;
  mimeType?: string;
  sizeBytes: number;
  /** How many of its bytes the broker has. */
  receivedBytes: number;
  /** The file's id, once the upload has begun. */
  file?: string;
}

/** A send in the stored outbox. */
export interface Outgoing extends QueuedBase {
  params: Params<'messages.send'> & { key: string };
  upload?: OutgoingFile;
}

/** Identifies a message. Its `id` tells it from another that has the same seq after a restore. */
export type MessageRef = Pick<Message, 'conversation' | 'seq' | 'id'>;

/** What an edit replaces. */
export type MessageEdit = Omit<Params<'messages.edit'>, 'conversation' | 'seq'>;

/**
 * A change to a message. `toggleReaction` becomes `react` or `unreact` once the broker has said whether the user has
 * given that reaction.
 */
export type Change =
  | { action: 'recall' }
  | ({ action: 'edit' } & MessageEdit)
  | { action: 'react' | 'unreact' | 'toggleReaction'; reaction: string };

/** A change in the stored outbox. */
export interface OutgoingChange extends QueuedBase {
  key: string;
  target: MessageRef;
  change: Change;
}

export type Queued = Outgoing | OutgoingChange;

export const isSend = (queued: Queued): queued is Outgoing => 'params' in queued;
export const isPlainSend = (queued: Queued): boolean => isSend(queued) && !queued.upload;
export const queuedKeyOf = (queued: Queued): string => (isSend(queued) ? queued.params : queued).key;
export const conversationOf = (queued: Queued): string => (isSend(queued) ? queued.params : queued.target).conversation;
export const byQueuedAt = (a: Queued, b: Queued): number => a.queuedAt - b.queuedAt;

export const META_KEY = 'meta';
export const ALL_KEYS: Range = { after: '', before: '~' };

const prefixRange = (...parts: string[]): Range => ({
  after: `${parts.join('\n')}\n`,
  before: `${parts.join('\n')}\v`,
});
export const inRange = ({ after, before }: Range, key: string): boolean => key > after && key < before;

export const CONVERSATIONS = prefixRange('thread');
const PLAIN_SENDS = prefixRange('outbox');
/** Files and changes lie apart, because a tab that still runs an older release takes each row there for a plain send. */
const FILES_AND_CHANGES = prefixRange('outboxExtra');
export const OUTBOX: Range = { after: PLAIN_SENDS.after, before: FILES_AND_CHANGES.before };
export const MESSAGES = prefixRange('message');
export const messageRange = (conversation: string): Range => prefixRange('message', conversation);

/** The key of the content of a file that waits in the outbox, by the key of its send. */
export const fileKey = (key: string): string => prefixRange('file').after + key;
export const conversationKey = (conversation: string): string => CONVERSATIONS.after + conversation;
export const seqKey = (conversation: string, seq: number): string =>
  messageRange(conversation).after + String(seq).padStart(16, '0');

export const isRoom = (conversation: string): boolean => conversation.startsWith('room:');

/** Returns a message's database key. A room's messages have no seq, so they use their ids, which sort by time. */
export const messageKey = ({ conversation, seq, id }: MessageRef): string =>
  isRoom(conversation) ? messageRange(conversation).after + id : seqKey(conversation, seq);

export function outgoingKey(queued: Queued): string {
  const { after } = isPlainSend(queued) ? PLAIN_SENDS : FILES_AND_CHANGES;
  return `${after}${String(queued.queuedAt).padStart(16, '0')}\n${queuedKeyOf(queued)}`;
}

/** Reads the epoch that the stored seqs belong to. */
export async function storedEpoch(database: Database): Promise<string | undefined> {
  const [meta] = (await database.get([META_KEY])) as [Meta?];
  return meta?.epoch;
}

export const newConversation = (conversation: string): StoredConversation => ({
  conversation,
  unread: 0,
  mentions: 0,
  readSeq: 0,
});

/** Whether a message is stored and shown. Commands and `transient` messages go only to the app's listeners. */
export const isInTimeline = ({ delivery }: Pick<Message, 'delivery'>): boolean =>
  delivery !== 'command' && delivery !== 'transient';
