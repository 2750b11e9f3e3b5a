import { invalidField } from '../../../protocol/errors.js';
import type { Params, Result } from '../../../protocol/methods.js';
import type { Context } from '../../core/context.js';
import type { ConversationRef } from '../../core/conversations/ref.js';
import { publishEntry } from '../../core/delivery/notices.js';
import type { Handler } from '../../core/handler.js';
import { answerRetry, dedupKeyOf, isKeyInUse } from '../../core/log/deduplication.js';
import { type MessageEntry, toSendResult } from '../../core/log/entries.js';
import { compose } from '../../core/messages/compose.js';
import type { NewMessage } from '../../core/messages/message-write.js';
import { appendMessage, authorize, checkContent, hookReads } from '../../core/messages/pipeline.js';
import type { PendingClaim } from '../../core/messages/send-claims.js';
import { checkCanEscalate, type EscalationJob, escalations } from './escalation.js';
import { SystemRef } from './kind.js';
import { Variables } from './variables.js';

const MAX_CHUNK_USERS = 100;
const MAX_CHUNK_BYTES = 1024 * 1024;
/** A send to more users than this is a bulk send, whose pushes yield to those of single messages. */
const BULK_USERS = 20;

/** How many copies of a message are stored in one transaction. */
export const chunkSizeFor = ({ body = '' }: MessageEntry): number =>
  Math.min(MAX_CHUNK_USERS, Math.ceil(MAX_CHUNK_BYTES / body.length));

/**
 * Sends a system message to each of the users. For a single user, nothing is awaited before the transaction is queued,
 * so that the sends of a batch keep their order.
 */
export const sendSystem: Handler<'system.send'> = async (context, params, _caller, requestKey, claim) => {
  const { account, escalate } = params;
  const users = [...new Set(params.to)];
  const template = templateOf(context, params);
  const variables = new Variables(params.variables, params.defaults);
  const key = params.key ?? requestKey;
  const size = chunkSizeFor(template);
  function* chunks(): Generator<NewMessage[]> {
    for (let start = 0; start < users.length; start += size) {
      yield users.slice(start, start + size).map((user) => {
        const entry = { ...variables.render(template, user), id: context.node.nextId() };
        return systemWrite(context, new SystemRef(user, account), entry, { isBulk: users.length > BULK_USERS });
      });
    }
  }
  // An error for any one user must fail the call before anyone has the message, so all the copies are checked first.
  if (users.length > 1) for (const writes of chunks()) await checkRetries(context, writes, key);

  const messages: Result<'system.send'>['messages'] = [];
  for (const writes of chunks()) {
    const options = { account, key, claim, escalateAfterMs: escalate?.afterMs };
    const originalSeqs = template.delivery === 'transient' ? [] : await storeMessages(context, writes, options);
    for (const [i, { ref, entry }] of writes.entries()) {
      if (originalSeqs[i] === undefined) announceSystem(context, ref, entry);
    }
    const results = writes.map(async ({ ref, entry }, i) => ({
      user: ref.user,
      ...(originalSeqs[i] === undefined
        ? toSendResult(entry)
        : await answerRetry(context, ref.log, originalSeqs[i], entry)),
    }));
    messages.push(...(await Promise.all(results)));
  }
  return { messages };
};

/**
 * Takes a system message through the pipeline's checks. The app server writes it as itself, so they read no row and
 * never wait.
 */
export function systemWrite(
  context: Pick<Context, 'config' | 'fingerprints' | 'hooks'>,
  ref: SystemRef,
  entry: MessageEntry,
  options: Pick<NewMessage, 'isBulk' | 'isQuiet'> = {},
): NewMessage {
  const write: NewMessage = { action: 'send', caller: undefined, ref, entry, ...options };
  void checkContent(context, write);
  authorize(context.config, write, [undefined, undefined, undefined, []]);
  return write;
}

export function announceSystem(
  { router, counters }: Pick<Context, 'counters' | 'router'>,
  ref: ConversationRef,
  entry: MessageEntry,
): void {
  publishEntry(router, ref, entry);
  counters.messagesSent++;
}

function templateOf(
  context: Pick<Context, 'config' | 'kinds' | 'node' | 'outbox'>,
  { account, to, escalate, ...content }: Params<'system.send'>,
): MessageEntry {
  const entry = compose(context, new SystemRef('', account), content, account);
  if (!escalate) return entry;
  checkCanEscalate(context.outbox);
  if (entry.delivery === 'transient') throw invalidField('escalate', 'a transient message is not tracked');
  return { ...entry, tracking: { text: escalate.text, reached: [] } };
}

async function checkRetries(
  context: Pick<Context, 'config' | 'fingerprints' | 'jobs' | 'store'>,
  writes: NewMessage[],
  key: string | undefined,
): Promise<void> {
  await context.jobs.pacer.wait();
  if (key === undefined) return;
  const uses = await context.store.getMany(writes.map(({ ref, entry }) => dedupKeyOf(ref.log, entry.from, key)));
  await Promise.all(
    writes.map(
      ({ ref, entry }, i) => isKeyInUse(context.config, uses[i]) && answerRetry(context, ref.log, uses[i][1], entry),
    ),
  );
}

interface StoreOptions {
  account: string;
  key?: string;
  /** Only a send to one user has a claim. */
  claim?: PendingClaim;
  escalateAfterMs?: number;
}

/**
 * Stores the messages in one transaction. For each, it resolves with the seq of the original if the deduplication key
 * is already in use, or with `undefined` if the message is new.
 */
function storeMessages(
  context: Pick<Context, 'config' | 'hooks' | 'jobs' | 'listIndex' | 'store'>,
  writes: NewMessage[],
  { account, key, claim, escalateAfterMs }: StoreOptions,
): Promise<(number | undefined)[]> {
  const reads = writes.map((write) => [
    write.ref.log.head,
    dedupKeyOf(write.ref.log, account, key),
    hookReads(context, write),
  ]);
  return context.store.transact([claim?.reads, reads], (tx, [claimRows]) => {
    const messages: EscalationJob['messages'] = [];
    const originalSeqs = writes.map((write) => {
      const { ref, entry } = write;
      const dedupKey = dedupKeyOf(ref.log, account, key);
      const used = dedupKey === undefined ? undefined : tx.get(dedupKey);
      claim?.check(claimRows, isKeyInUse(context.config, used));
      if (isKeyInUse(context.config, used)) return used[1];
      appendMessage(context, tx, write, tx.get(ref.log.head));
      if (dedupKey) tx.put(dedupKey, [entry.at, entry.seq]);
      claim?.put(tx, entry);
      messages.push([ref.user, entry.seq]);
      return undefined;
    });
    if (escalateAfterMs !== undefined && messages.length > 0) {
      context.jobs.add(tx, escalations, { account, messages }, { dueAt: Date.now() + escalateAfterMs });
    }
    return originalSeqs;
  });
}
