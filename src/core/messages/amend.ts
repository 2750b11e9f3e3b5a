import { HoldlineError } from '../../../protocol/errors.js';
import type { WriteTx } from '../../platform/store/batch.js';
import { compound, type StoreKeys, sortableNumber, Table } from '../../platform/store/keys.js';
import { type Caller, MODERATOR } from '../caller.js';
import type { Context } from '../context.js';
import { noMessageError } from '../conversations/reader.js';
import { type ConversationRef, canSee, NO_KEYS } from '../conversations/ref.js';
import { publishEntry } from '../delivery/notices.js';
import { isMessage, type MessageEntry, type UpdateEntry, unloggedPosition } from '../log/entries.js';
import type { Log } from '../log/log.js';
import type { MessageChange } from './message-write.js';
import { authorize, ruleKeys } from './pipeline.js';

/** Who has reacted to a message, and with what. Keyed by log and seq, then by user and reaction. */
export const reactionRows = new Table<true>('reactor', {
  owner: 'message',
  onErase: { custom: "The user's reactions are taken back, and others' go with the user's recalled messages." },
});
export const reactionOwnerOf = (log: Log, seq: number): string => compound(log.id, sortableNumber(seq));

const EVENT_TYPES = {
  edit: 'message.edited',
  extend: 'message.extended',
  react: 'message.reacted',
  recall: 'message.recalled',
} as const;

interface Amendment {
  seq: number;
  /** The change is made even if the user has no access to the message, as when their data is erased. */
  isForced?: boolean;
  /**
   * More rows for the transaction to read, which `change` gets from `tx.get`. It is asked first without the message. If
   * the message then calls for other rows, the transaction is made again with those.
   */
  reads?(message: MessageEntry | undefined): StoreKeys;
  /** The change may write unread adjustments. */
  hasAdjustments?: boolean;
  /** Returns the fields that change, or nothing if none does. */
  change(message: MessageEntry, tx: WriteTx): Partial<MessageEntry> | undefined;
}

/**
 * Rewrites a stored message, and appends the update entry that carries the change to every device. Returns whether
 * anything changed.
 */
export async function amend(
  context: Pick<Context, 'config' | 'fingerprints' | 'listIndex' | 'outbox' | 'router' | 'store'>,
  write: MessageChange,
  amendment: Amendment,
  reads = amendment.reads?.(undefined) ?? NO_KEYS,
): Promise<boolean> {
  const { store, router, config, fingerprints, outbox } = context;
  const { caller, ref, action } = write;
  const { seq } = amendment;
  const { log, user } = ref;
  const isRecall = action === 'recall';
  const amended = await store.transact(
    [ruleKeys(write), log.at(seq), reads, outbox.streamKey(log.id)],
    (tx, [rules, message]) => {
      const [head, , , accessRows] = rules;
      const access = amendment.isForced ? undefined : ref.requireAccess(accessRows);
      if (!isMessage(message) || (access && !canSee(user, access, message))) throw noMessageError(seq);
      if (!isRecall && message.details?.recalled)
        throw new HoldlineError('not_found', `seq: ${seq} has been recalled`, { info: { reason: 'recalled' } });
      if (access) authorize(config, write, rules, message);
      const needed = amendment.reads?.(message);
      if (needed?.some((key) => key && !reads.some((read) => read?.equals(key)))) return { needed };
      const fields = amendment.change(message, tx);
      if (!fields) return undefined;

      const entry: UpdateEntry = {
        ...unloggedPosition(),
        version: ref.version(accessRows),
        kind: 'update',
        target: seq,
        from: caller.user,
      };
      log.append(tx, head, entry, amendment.hasAdjustments);
      context.listIndex.appended(tx, ref, head);
      const fingerprint = message.key === undefined ? undefined : fingerprints.of(message);
      const target = { ...message, ...fields, fingerprint, updated: entry.seq };
      tx.put(log.at(seq), target);
      if (caller !== MODERATOR) ref.index(tx, false);
      // A moderator's webhook names a private chat as the sender does, so it does not show whose name for it was given.
      const namer = caller === MODERATOR && message.from === ref.peer ? message.from : user;
      const about = { user: namer, conversation: ref.idFor(namer), seq: entry.seq };
      outbox.emit(tx, log.id, [{ type: EVENT_TYPES[action], about }]);
      return { entry, target };
    },
  );
  if (amended?.needed) return amend(context, write, amendment, amended.needed);
  if (amended) publishEntry(router, ref, amended.entry, amended.target);
  return amended !== undefined;
}

export function checkSender({ override }: Caller, ref: ConversationRef, message: MessageEntry, verb: string): void {
  if (!override && !ref.hasWritten(message))
    throw new HoldlineError('forbidden', `only its sender can ${verb} a message`, { info: { reason: 'not_sender' } });
}
