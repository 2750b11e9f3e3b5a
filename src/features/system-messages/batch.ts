import { systemSend, userSend } from '../../../protocol/methods/system.js';
import type { Result } from '../../../protocol/methods.js';
import { isEphemeral } from '../../../protocol/rpc.js';
import { accounts, checkNotBanned } from '../../core/accounts/accounts.js';
import type { Context } from '../../core/context.js';
import type { Handler } from '../../core/handler.js';
import { send } from '../../core/messages/send.js';
import { parseWith } from '../../core/params.js';
import { publicError } from '../../core/public-error.js';
import { SystemRef } from './kind.js';
import { sendSystem } from './send.js';

const CHUNK_ITEMS = 100;

type Outcome = Result<'messages.batch'>['results'][number];

interface PreparedSend {
  /** The id of the log that the message goes to. */
  log: string;
  /**
   * Consecutive sends to one log with the same ordering key get their seqs in the order in which they begin, so they
   * may run concurrently. A send with another key waits for them to finish.
   */
  orderingKey: string | symbol;
  begin(): Promise<Outcome>;
}

interface StartedSend extends Pick<PreparedSend, 'orderingKey'> {
  /** Settles when this send may begin. */
  begun: Promise<unknown>;
  /** Settles once this send and all earlier ones to the same log have finished. */
  ended: Promise<unknown>;
}

export const sendBatch: Handler<'messages.batch'> = async (context, { messages }, _caller, requestKey) => {
  const mayWait = context.hooks.onMessage.some(({ review }) =>
    messages.some((item) => review?.mayApplyTo(Object(item))),
  );
  const receivedAt = Date.now();
  const results: Outcome[] = [];
  for (let start = 0; start < messages.length; start += CHUNK_ITEMS) {
    const preparing = messages
      .slice(start, start + CHUNK_ITEMS)
      .map((item, i) =>
        prepare(context, item, requestKey && `${requestKey}.${start + i}`, { mayWait, receivedAt }).catch(
          (error): PreparedSend => ({ log: '', orderingKey: '', begin: () => Promise.reject(error) }),
        ),
      );
    const last = new Map<string, StartedSend>();
    const outcomes = (await Promise.all(preparing)).map(({ log, orderingKey, begin }) => {
      const before = last.get(log);
      const begun = Promise.resolve(before?.orderingKey === orderingKey ? before.begun : before?.ended);
      const outcome = begun.then(begin).catch((error) => failure(context, error));
      last.set(log, { orderingKey, begun, ended: Promise.all([before?.ended, outcome]) });
      return outcome;
    });
    results.push(...(await Promise.all(outcomes)));
  }
  return { results };
};

/**
 * Parses one item of a batch, without sending it. If a review may delay the sends, only those of one sender keep their
 * order by themselves. Ephemeral sends never do, so each gets a unique ordering key.
 */
async function prepare(
  context: Context,
  item: unknown,
  requestKey: string | undefined,
  { mayWait, receivedAt }: { mayWait: boolean; receivedAt: number },
): Promise<PreparedSend> {
  const orderingKeyOf = (sender: string): PreparedSend['orderingKey'] =>
    isEphemeral(item) ? Symbol() : mayWait ? sender : '';
  if (Object(item).account !== undefined) {
    const params = parseWith(systemSend, item);
    const begin = async (): Promise<Outcome> => {
      const [sent] = (await sendSystem(context, { ...params, to: [params.to] }, undefined, requestKey)).messages;
      return { id: sent?.id, seq: sent?.seq, sentAt: sent?.sentAt };
    };
    return { log: new SystemRef(params.to, params.account).log.id, orderingKey: orderingKeyOf(''), begin };
  }
  const { as: user, override = false, ...params } = parseWith(userSend, item);
  if (!override) checkNotBanned(await context.store.get(accounts.at(user)));
  // Any item may wait for those before it, so each counts as held since the batch arrived.
  const begin = async (): Promise<Outcome> =>
    send(context, params, { user, override }, requestKey, undefined, receivedAt);
  return { log: context.kinds.ref(user, params.conversation).log.id, orderingKey: orderingKeyOf(user), begin };
}

function failure({ logger }: Pick<Context, 'logger'>, error: unknown): Outcome {
  return { error: publicError(error, logger).toJSON() };
}
