import { isDeepStrictEqual } from 'node:util';
import { HoldlineError } from '../../../protocol/errors.js';
import { checkBody } from '../../../protocol/json.js';
import type { Params } from '../../../protocol/methods.js';
import type { Caller } from '../caller.js';
import { visibleMessage } from '../conversations/reader.js';
import type { ConversationRef } from '../conversations/ref.js';
import { adjustForEdit, mentionKeys } from '../conversations/unread-adjustments.js';
import type { Handler } from '../handler.js';
import type { Details, MessageEntry } from '../log/entries.js';
import { amend, checkSender } from './amend.js';
import { blockersAfterEdit, blockersOf, blockKeys, checkRecipientsAllow, recipientBlockKeys } from './blocking.js';
import { checkedExtensions } from './compose.js';
import type { MessageChange } from './message-write.js';
import { checkContent } from './pipeline.js';

export const edit: Handler<'messages.edit'> = async (context, params, caller) => {
  const { conversation, seq, mentions, mentionsEveryone } = params;
  checkBody(params.body);
  const ref = context.kinds.nonRelayedRef(caller.user, conversation);
  const entry = { body: params.body, details: { mentions, mentionsEveryone: mentionsEveryone || undefined } };
  const write: MessageChange = { action: 'edit', caller, ref, entry };
  await checkContent(context, write, async () => {
    const message = await visibleMessage(context.store, ref, seq);
    checkEditor(caller, ref, message);
    return { ...message, details: withMentions(message.details, params) };
  });
  if (write.refusal) throw write.refusal;
  const { body } = write.entry;
  const blocks = blockKeys(write) ?? [];
  await amend(context, write, {
    seq,
    hasAdjustments: mentions !== undefined || mentionsEveryone !== undefined,
    reads: (message) => [
      ...blocks,
      ...recipientBlockKeys(write, message),
      ...(mentions ? mentionKeys(ref, seq, [...mentions, ...(message?.details?.mentions ?? [])]) : []),
    ],
    change(message, tx) {
      checkEditor(caller, ref, message);
      checkRecipientsAllow(tx, write, message);
      const details = withMentions(message.details, params);
      if (body === message.body && hasSameMentions(details, message.details)) return undefined;
      const blockers = blockersOf(
        write,
        blocks.map((key) => key && tx.get(key)),
      );
      const blockedBy = mentions ? blockersAfterEdit(message, mentions, blockers) : message.blockedBy;
      const fields = { body, blockedBy, details: { ...details, editedAt: Date.now() } };
      adjustForEdit(tx, ref, message, { ...message, ...fields });
      return fields;
    },
  });
};

/** A message's details with the mentions of an edit. A field that the edit leaves out stays as it is. */
function withMentions(details: Details | undefined, params: Params<'messages.edit'>): Details {
  const { mentions = details?.mentions, mentionsEveryone = details?.mentionsEveryone } = params;
  return {
    ...details,
    mentions: mentions?.length ? mentions : undefined,
    mentionsEveryone: mentionsEveryone || undefined,
  };
}

const hasSameMentions = (a: Details, b: Details = {}): boolean =>
  a.mentionsEveryone === b.mentionsEveryone && isDeepStrictEqual(a.mentions, b.mentions);

export const extend: Handler<'messages.extend'> = async (context, params, caller) => {
  const { conversation, seq, set = {}, remove = [] } = params;
  const ref = context.kinds.nonRelayedRef(caller.user, conversation);
  const write: MessageChange = { action: 'extend', caller, ref, entry: { details: { extensions: set } } };
  await checkContent(context, write, () => visibleMessage(context.store, ref, seq));
  if (write.refusal) throw write.refusal;
  await amend(context, write, {
    seq,
    reads: (message) => recipientBlockKeys(write, message),
    change(message, tx) {
      checkOrigin(caller, message);
      checkRecipientsAllow(tx, write, message);
      if (caller.session && context.config.policy.extendMessages === 'sender')
        checkSender(caller, ref, message, 'extend');
      const { details } = message;
      const wanted = { ...details?.extensions, ...write.entry.details?.extensions };
      for (const key of remove) delete wanted[key];
      if (JSON.stringify(wanted) === JSON.stringify(details?.extensions ?? {})) return undefined;
      return { details: { ...details, extensions: checkedExtensions(context.config, wanted) } };
    },
  });
};

function checkEditor(caller: Caller, ref: ConversationRef, message: MessageEntry): void {
  checkSender(caller, ref, message, 'edit');
  checkOrigin(caller, message);
}

/**
 * Refuses a device's change to a message that the app server sent. The message keeps `origin: 'server'`, so readers
 * would take the change for the app server's.
 */
function checkOrigin({ session }: Caller, message: MessageEntry): void {
  if (session && message.device === undefined) {
    throw new HoldlineError('forbidden', 'only the app server can change a message that it sent', {
      info: { reason: 'not_sender' },
    });
  }
}
