// Every write of a message passes the same steps, whether it is stored, relayed, ephemeral, a system message, an edit
// or an import:
//   1. `checkContent`, before the transaction: the features check the content, and may wait to do so.
//   2. `authorize`, on rows that are read after any wait: the sender's standing and the conversation's rules.
//   3. `appendMessage`, if it is a new message that is stored: the log, and the features' part of the transaction.

import { HoldlineError } from '../../../protocol/errors.js';
import type { WriteTx } from '../../platform/store/batch.js';
import type { StoreKey, StoreKeys } from '../../platform/store/keys.js';
import type { Store } from '../../platform/store/store.js';
import { recheckSender, senderKeys } from '../accounts/recheck.js';
import { isBoundByRules } from '../caller.js';
import type { Context } from '../context.js';
import type { AccessRows } from '../conversations/ref.js';
import { canSee, NO_KEYS } from '../conversations/ref.js';
import type { Review } from '../hooks.js';
import type { Entry, MessageEntry } from '../log/entries.js';
import { isInHistory } from '../log/entries.js';
import type { Head } from '../log/log.js';
import type { CoreConfig } from '../settings.js';
import type { Content, MessageWrite, NewMessage } from './message-write.js';

/**
 * Runs the features' checks of a write's content. They may replace parts of `write.entry`, or set `write.refusal`.
 * It returns a promise only if a review has to wait, and that promise never rejects.
 *
 * `prepareReview` runs before any review. It gives the message as it would be stored, or throws if the write is bound
 * to fail, so that no review is spent on it.
 */
export function checkContent(
  context: Pick<Context, 'fingerprints' | 'hooks'>,
  write: MessageWrite,
  prepareReview?: () => Promise<MessageEntry>,
): Promise<void> | undefined {
  const { onMessage } = context.hooks;
  for (const hook of onMessage) hook.validate?.(write);
  if (!isBoundByRules(write.caller)) return undefined;
  let reviews: Review[] | undefined;
  try {
    for (const hook of onMessage) replaceContent(context, write, hook.filter?.(write));
  } catch (error) {
    write.refusal = error;
    return undefined;
  }
  for (const { review } of onMessage) if (review?.appliesTo(write)) reviews = [...(reviews ?? []), review];
  return reviews && prepareReview && runReviews(context, write, reviews, prepareReview);
}

async function runReviews(
  context: Pick<Context, 'fingerprints'>,
  write: MessageWrite,
  reviews: Review[],
  prepare: () => Promise<MessageEntry>,
): Promise<void> {
  write.heldAt ??= Date.now();
  try {
    const message = await prepare();
    for (const review of reviews)
      replaceContent(context, write, await review.run(write, { ...message, body: write.entry.body }));
  } catch (error) {
    write.refusal = error;
  }
}

/** Lets the reviews of a send judge it again after its last wait. It may set `write.refusal`, and never rejects. */
export async function recheckContent({ hooks }: Pick<Context, 'hooks'>, write: MessageWrite): Promise<void> {
  if (write.refusal) return;
  try {
    for (const { review } of hooks.onMessage)
      if (review?.recheck && review.appliesTo(write)) await review.recheck(write);
  } catch (error) {
    write.refusal = error;
  }
}

function replaceContent(
  { fingerprints }: Pick<Context, 'fingerprints'>,
  write: MessageWrite,
  fields: Partial<Content> | undefined,
): void {
  if (!fields) return;
  // A retry is compared with what was sent, and not with what the hooks made of it.
  if (write.action === 'send' && write.entry.key !== undefined) write.entry.fingerprint = fingerprints.of(write.entry);
  Object.assign(write.entry, fields);
}

type RuleKeys = readonly [StoreKey<Head>, StoreKey<Entry> | undefined, StoreKeys, StoreKeys];

/** The values of `ruleKeys`. */
export type RuleRows = readonly [
  head: Head | undefined,
  replied: Entry | undefined,
  sender: readonly unknown[] | undefined,
  AccessRows,
];

/** The rows on which the sender of a write that has waited is judged again. Any other write needs none. */
export const heldSenderKeys = ({ caller, heldAt }: MessageWrite): StoreKeys =>
  caller && heldAt !== undefined ? senderKeys(caller) : NO_KEYS;

/** The rows that `authorize` decides on. */
export function ruleKeys(write: MessageWrite): RuleKeys {
  const { ref } = write;
  const { details } = write.entry;
  return [
    ref.log.head,
    typeof details?.replyTo === 'number' ? ref.log.at(details.replyTo) : undefined,
    heldSenderKeys(write),
    details?.to ? [...ref.writeKeys, ...ref.recipientKeys(details.to)] : ref.writeKeys,
  ];
}

/** Reads `ruleKeys` outside a transaction, for a write that stores nothing. */
export async function readRules(store: Store, write: MessageWrite): Promise<RuleRows> {
  const [headKey, repliedKey, heldKeys, accessKeys] = ruleKeys(write);
  const [head, replied, ...rows] = await store.getMany([headKey, repliedKey, ...heldKeys, ...accessKeys]);
  return [head, replied, rows.slice(0, heldKeys.length), rows.slice(heldKeys.length)];
}

/** Throws unless the write may go ahead. `amended` is the message that a change is made to. */
export function authorize(
  config: CoreConfig,
  write: MessageWrite,
  [head, replied, sender, accessRows]: RuleRows,
  amended?: MessageEntry,
): void {
  const { caller, ref } = write;
  if (!caller) {
    ref.checkExists(accessRows);
    return;
  }
  if (sender && write.heldAt !== undefined) recheckSender(caller, write.heldAt, sender);
  const access = ref.requireAccess(accessRows);
  const { mentionsEveryone, replyTo, to } = write.entry.details ?? {};
  // A mute or a block does not stop a recall.
  if (!caller.override && write.action !== 'recall') {
    ref.checkWrite(accessRows, { config, isFirst: !head, mentionsEveryone, amended });
  }
  if (typeof replyTo === 'number' && !(isInHistory(replied) && canSee(ref.user, access, replied))) {
    throw new HoldlineError('not_found', `replyTo: there is no message ${replyTo}`, {
      info: { reason: 'no_message', field: 'replyTo' },
    });
  }
  if (to) ref.checkRecipients(accessRows, to);
  if (write.refusal) throw write.refusal;
}

/** The rows that a transaction must read for the features' `appended` and `relayed` hooks. */
export function hookReads({ hooks }: Pick<Context, 'hooks'>, write: NewMessage): StoreKeys {
  let all = NO_KEYS;
  for (const hook of hooks.onMessage) {
    const keys = hook.reads?.(write);
    if (keys) all = [...all, ...keys];
  }
  return all;
}

/**
 * Adds an authorized message to its log, which gives it its seq, and returns the new head. The transaction must have
 * read the head and `hookReads`. `hasAdjustments` says that unread adjustments have been written for the message.
 */
export function appendMessage(
  { hooks, listIndex }: Pick<Context, 'hooks' | 'listIndex'>,
  tx: WriteTx,
  write: NewMessage,
  head: Head | undefined,
  hasAdjustments = false,
): Head {
  const { ref, entry } = write;
  const next = ref.log.append(tx, head, entry, hasAdjustments, write.action === 'import' ? entry.at : undefined);
  ref.index(tx, !head);
  listIndex.appended(tx, ref, head);
  for (const hook of hooks.onMessage) hook.appended?.(tx, write);
  return next;
}
