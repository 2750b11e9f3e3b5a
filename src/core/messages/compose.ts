import { HoldlineError, invalidField } from '../../../protocol/errors.js';
import { checkBody } from '../../../protocol/json.js';
import { fitsIn } from '../../../protocol/limits.js';
import type { Params } from '../../../protocol/methods.js';
import { checkLimit } from '../../platform/config/settings.js';
import type { Context } from '../context.js';
import type { ConversationRef } from '../conversations/ref.js';
import type { Details, MessageEntry } from '../log/entries.js';
import type { CoreConfig } from '../settings.js';

const MAX_EXTENSIONS_BYTES = 128 * 1024;

type SendParams = Omit<Params<'messages.send'>, 'conversation'>;

/** Makes the entry for a new message, which has no seq yet. It runs the checks of the content that need no store. */
export function compose(
  context: Pick<Context, 'config' | 'kinds' | 'node'>,
  ref: ConversationRef,
  content: SendParams,
  from: string,
  device?: string,
): MessageEntry {
  const { type, body, key } = content;
  checkBody(body);
  const delivery = content.delivery === 'counted' ? undefined : content.delivery;
  const details = detailsOf(context, ref, content);
  const push = content.push === undefined ? undefined : JSON.stringify(content.push === true ? {} : content.push);
  const id = context.node.nextId();
  const at = Date.now();
  // The fields are in the order of the first of `ENTRY_STRUCTURES`, which spares the store a copy.
  return { from, device, type, delivery, details, push, version: undefined, at, counted: 0, seq: 0, body, key, id };
}

function detailsOf(
  { config, kinds }: Pick<Context, 'config' | 'kinds'>,
  ref: ConversationRef,
  content: SendParams,
): Details | undefined {
  const { mentions, mentionsEveryone, to, replyTo, extensions, attachments } = content;
  if (!(mentions?.length || mentionsEveryone || to || extensions || attachments?.length) && replyTo === undefined)
    return undefined;
  if (to && !kinds.hasMembers(ref.conversation)) throw invalidField('to', 'is only for groups and channels');
  if (attachments?.length && content.delivery === 'transient') {
    throw invalidField('attachments', 'a transient message cannot have any, since nothing of it is kept');
  }
  if (to) checkLimit(config, 'directedRecipients', to.length, 'to');
  if (replyTo !== undefined && Boolean(ref.kind.isRelayed) !== (typeof replyTo === 'string')) {
    throw invalidField('replyTo', 'must be an id in a room, and a seq elsewhere');
  }
  return {
    mentions: mentions?.length ? mentions : undefined,
    mentionsEveryone: mentionsEveryone || undefined,
    to,
    replyTo,
    extensions: extensions && checkedExtensions(config, extensions),
    attachments: attachments?.length ? [...new Set(attachments)] : undefined,
  };
}

/** Checks a message's extensions against the limits and returns them, or `undefined` if the map is empty. */
export function checkedExtensions(config: CoreConfig, extensions: Record<string, string>): Details['extensions'] {
  const pairs = Object.entries(extensions);
  checkLimit(config, 'extensionKeys', pairs.length, 'extensions');
  if (!fitsIn(pairs.flat().join(''), MAX_EXTENSIONS_BYTES)) {
    throw new HoldlineError(
      'too_large',
      `extensions: together they are over the limit of ${MAX_EXTENSIONS_BYTES} bytes`,
    );
  }
  return pairs.length > 0 ? extensions : undefined;
}
