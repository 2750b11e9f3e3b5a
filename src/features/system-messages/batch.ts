import { systemSend, userSend } from '../../../protocol/methods/system.js';
import type { Result } from '../../../protocol/methods.js';
import { isEphemeral } from '../../../protocol/rpc.js';
import { type Account, accounts, checkNotBanned } from '../../core/accounts/accounts.js';
import type { Context } from '../../core/context.js';
import type { Handler } from '../../core/handler.js';
import { send } from '../../core/messages/send.js';
import { parseWith } from '../../core/params.js';
import { publicError } from '../../core/public-error.js';
import { chunksByWeight } from '../../lib/chunks.js';
import { SystemRef } from './kind.js';
import { sendSystem } from './send.js';

const CHUNK_ITEMS = 100;
/**
 * Each send reads its sender's account again, which grows with its devices. So the sends that start together have about
 * this many devices in all.
 */
const DEVICES_PER_COMMIT = 1000;

type Outcome = Result<'messages.batch'>['results'][number];

interface PreparedSend {
  /** The id of the log that the message goes to. */
  log: string;
  /**
   * Consecutive sends to one log with the same ordering key get their seqs in the order in which they begin, so they
   * may run concurrently. A send with another key waits for them to finish.
   */
  orderingKey: string | symbol;
  /** How many devices the sender's account has, if the send reads that. */
  devices?: number;
  begin(): Promise<Outcome>;
}

interface StartedSend extends Pick<PreparedSend, 'orderingKey'> {
  /** Settles when this send may begin. */
  begun: Promise<unknown>;
  /** Settles once this send and all earlier ones to the same log have finished. */
  ended: Promise<unknown>;
}

/** What the items of one chunk share. */
interface SharedByChunk {
  mayWait: boolean;
  receivedAt: number;
  /** The accounts of the senders, so that each is read once. */
  senders: Map<string, Promise<Account | undefined>>;
}

export const sendBatch: Handler<'messages.batch'> = async (context, { messages }, _caller, requestKey) => {
  const mayWait = context.hooks.onMessage.some(({ review }) =>
    messages.some((item) => review?.mayApplyTo(Object(item))),
  );
  const receivedAt = Date.now();
  const results: Outcome[] = [];
  for (let start = 0; start < messages.length; start += CHUNK_ITEMS) {
    const shared: SharedByChunk = { mayWait, receivedAt, senders: new Map() };
    const preparing = messages
      .slice(start, start + CHUNK_ITEMS)
      .map((item, i) =>
        prepare(context, item, requestKey && `${requestKey}.${start + i}`, shared).catch(
          (error): PreparedSend => ({ log: '', orderingKey: '', begin: () => Promise.reject(error) }),
        ),
      );
    for (const sends of chunksByWeight(await Promise.all(preparing), DEVICES_PER_COMMIT, ({ devices = 0 }) => devices))
      results.push(...(await sendInOrder(context, sends)));
  }
  return { results };
};

function sendInOrder(context: Pick<Context, 'logger'>, sends: PreparedSend[]): Promise<Outcome[]> {
  const last = new Map<string, StartedSend>();
  const outcomes = sends.map(({ log, orderingKey, begin }) => {
    const before = last.get(log);
    const begun = Promise.resolve(before?.orderingKey === orderingKey ? before.begun : before?.ended);
    const outcome = begun.then(begin).catch((error) => failure(context, error));
    last.set(log, { orderingKey, begun, ended: Promise.all([before?.ended, outcome]) });
    return outcome;
  });
  return Promise.all(outcomes);
}

/**
 * Parses one item of a batch, without sending it. If a review may delay the sends, only those of one sender keep their
 * order by themselves. Ephemeral sends never do, so each gets a unique ordering key.
 */
async function prepare(
  context: Context,
  item: unknown,
  requestKey: string | undefined,
  { mayWait, receivedAt, senders }: SharedByChunk,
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
  if (!senders.has(user)) senders.set(user, context.store.get(accounts.at(user)));
  const account = await senders.get(user);
  if (!override) checkNotBanned(account);
  // Any item may wait for those before it, so each counts as held since the batch arrived.
  const begin = async (): Promise<Outcome> =>
    send(context, params, { user, override }, requestKey, undefined, receivedAt);
  return {
    log: context.kinds.ref(user, params.conversation).log.id,
    orderingKey: orderingKeyOf(user),
    devices: account?.devices.length,
    begin,
  };
}

function failure({ logger }: Pick<Context, 'logger'>, error: unknown): Outcome {
  return { error: publicError(error, logger).toJSON() };
}
