import { HoldlineError, invalidField } from '../../../protocol/errors.js';
import { MAX_IMPORTED_REACTIONS } from '../../../protocol/limits.js';
import type { Params } from '../../../protocol/methods.js';
import type { Context } from '../../core/context.js';
import type { ConversationRef } from '../../core/conversations/ref.js';
import { adjustForRecall, adjustForSend } from '../../core/conversations/unread-adjustments.js';
import type { Handler } from '../../core/handler.js';
import { isMessage } from '../../core/log/entries.js';
import { EMPTY_LOG, type Head, pointOf } from '../../core/log/log.js';
import { compose } from '../../core/messages/compose.js';
import type { NewMessage } from '../../core/messages/message-write.js';
import { appendMessage, authorize, checkContent, hookReads } from '../../core/messages/pipeline.js';
import type { WriteTx } from '../../platform/store/batch.js';
import type { Store } from '../../platform/store/store.js';
import { ReplyResolver } from './import-replies.js';
import { checkedReactors, putReactors, type Reactors, talliesOf } from './reactions.js';

type Imported = Params<'data.import'>['messages'][number];

interface ImportedMessage extends NewMessage {
  readonly reactors: Reactors;
}

/** Imports old messages into a conversation. They cause no events or notifications, and are not moderated. */
export const importHistory: Handler<'data.import'> = async (context, { conversation, user, after = 0, messages }) => {
  const { store, config, kinds, hooks } = context;
  const ref = kinds.nonRelayedRef(user ?? '', conversation);
  if (ref.kind.isDirect && user === undefined) throw invalidField('user', `is required for ${conversation}`);
  const { log } = ref;
  const known = await headForImport(store, ref, after);
  const earliest = after > 0 ? ((await store.get(log.at(after)))?.at ?? 0) : 0;
  checkReactionTotal(messages);
  const replies = new ReplyResolver(store, log, known.seq);
  const writes: ImportedMessage[] = [];
  for (const [i, message] of messages.entries()) {
    try {
      const write = toNewMessage(context, ref, message, messages[i - 1]?.sentAt ?? earliest);
      await replies.resolve(write.entry);
      writes.push(write);
    } catch (error) {
      throw inMessage(i, error);
    }
  }

  const reads = [log.head, ref.readKeys, writes.map((write) => hookReads(context, write))] as const;
  return store.transact(reads, (tx, [stored, accessRows]) => {
    if ((stored?.seq ?? 0) !== known.seq)
      throw new HoldlineError('busy', 'conversation: it changed during the call; try again');
    let head = stored;
    for (const [i, write] of writes.entries()) {
      authorize(config, write, [head, undefined, undefined, accessRows]);
      write.entry.version = ref.version(accessRows);
      try {
        head = appendImported(context, tx, write, head);
      } catch (error) {
        throw inMessage(i, error);
      }
    }
    const last = head as Head;
    tx.put(log.head, { ...last, imported: { ...pointOf(last), importedAt: Date.now() } });
    for (const hook of hooks.onMessage) hook.imported?.(tx, ref, last);
    return { seq: last.seq };
  });
};

/** Makes an error about a field say which of the call's messages it is in. */
const inMessage = (index: number, error: unknown): unknown =>
  error instanceof HoldlineError ? new HoldlineError(error.code, `messages.${index}.${error.message}`) : error;

function checkReactionTotal(messages: Imported[]): void {
  const total = messages.flatMap(({ reactions = [] }) => reactions).reduce((sum, { users }) => sum + users.length, 0);
  if (total <= MAX_IMPORTED_REACTIONS) return;
  throw new HoldlineError(
    'too_large',
    `messages: together they have over ${MAX_IMPORTED_REACTIONS} reactions; give fewer in each call`,
  );
}

/** Appends a message with the rows that sending it, reacting to it and recalling it would have written. */
function appendImported(
  context: Pick<Context, 'hooks' | 'kinds' | 'listIndex'>,
  tx: WriteTx,
  write: ImportedMessage,
  head: Head | undefined,
): Head {
  const { ref, entry } = write;
  const { to, mentions, mentionsEveryone, recalled } = entry.details ?? {};
  // Imported history is read, so a message that names nobody needs no row for its sender.
  const namesUsers = Boolean(to || mentions || mentionsEveryone);
  if (namesUsers) adjustForSend(tx, ref, entry, (head?.seq ?? 0) + 1);
  const next = appendMessage(context, tx, write, head, namesUsers || recalled);
  if (recalled) adjustForRecall(tx, ref, entry);
  putReactors(context, tx, ref, entry.seq, write.reactors);
  return next;
}

/**
 * Returns the head of a log, and throws unless an import may continue there from `after`. The log must have no messages
 * but imported ones. It may have other entries, such as a group's membership changes.
 */
async function headForImport(store: Store, { log }: ConversationRef, after: number): Promise<Head> {
  const head = (await store.get(log.head)) ?? EMPTY_LOG;
  const imported = head.imported?.seq ?? 0;
  for await (const entries of log.readInChunks(store, imported, head.seq)) {
    if (entries.some(isMessage)) throw new HoldlineError('already_exists', 'conversation: it has messages of its own');
  }
  if (after === imported) return head;
  if (imported === 0) throw invalidField('after', 'nothing has been imported here yet; leave it out');
  throw new HoldlineError(
    'already_exists',
    `after: history has been imported up to seq ${imported}; give that to go on`,
  );
}

function toNewMessage(
  context: Pick<Context, 'config' | 'fingerprints' | 'hooks' | 'kinds' | 'node'>,
  ref: ConversationRef,
  message: Imported,
  earliest: number,
): ImportedMessage {
  const { from, sentAt, seq, recalled, type, body, to, delivery } = message;
  const {
    editedAt,
    reactions,
    key: _key,
    ...content
  }: Omit<Imported, 'from' | 'sentAt'> = recalled ? { type, body, to, delivery } : message;
  const parties = ref.senders ?? [from];
  if (!parties.includes(from)) throw invalidField('from', `must be ${parties.join(' or ')}`);
  if (sentAt < earliest) throw invalidField('sentAt', 'it is before the message ahead of it; give the oldest first');
  for (const [field, time = 0] of Object.entries({ sentAt, editedAt })) {
    if (time > Date.now()) throw invalidField(field, 'it is in the future; it is in Unix milliseconds');
  }
  const entry = { ...compose(context, ref, content, from), at: sentAt, sourceSeq: seq };
  const reactors = checkedReactors(ref, reactions);
  if (editedAt !== undefined) entry.details = { ...entry.details, editedAt };
  if (reactors.size > 0) entry.details = { ...entry.details, reactions: talliesOf(reactors) };
  if (recalled) Object.assign(entry, { body: undefined, details: { to, recalled } });
  // A conversation with members is recorded as one that each sender has written in.
  const sendersRef = ref.kind.isDirect ? ref : context.kinds.ref(from, ref.conversation);
  const write: ImportedMessage = {
    action: 'import',
    caller: undefined,
    ref: sendersRef,
    entry,
    isQuiet: true,
    reactors,
  };
  void checkContent(context, write);
  return write;
}
