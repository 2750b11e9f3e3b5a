import { invalidField } from '../../../protocol/errors.js';
import type { Params, Result } from '../../../protocol/methods.js';
import type { Context } from '../../core/context.js';
import { copyKey } from '../../core/events/copies.js';
import { streams, type Webhook, type WebhookJob } from '../../core/events/outbox.js';
import { mapInChunks } from '../../lib/chunks.js';
import { putExpiring } from '../../platform/jobs/expiry.js';
import type { WriteTx } from '../../platform/store/batch.js';
import { EVERY_OWNER, Table } from '../../platform/store/keys.js';
import { readPage, scanInChunks } from '../../platform/store/paging.js';
import type { WebhooksContext, WebhooksHandler } from './context.js';
import { webhookIdOf } from './endpoint-client.js';
import { idsIn, payloadOf } from './payload.js';
import { DEFAULT_KEEP_MS } from './settings.js';

interface FailedWebhook extends WebhookJob {
  webhook: Webhook;
  detail: string;
  failedAt: number;
  expiresAt: number;
  /** The key of the webhook's message copy, which is deleted when this row expires. */
  dependent?: string;
}

/**
 * The webhooks that have been given up, by an id that sorts by the time of failure. Within a stream, that is also the
 * order of the webhooks.
 */
export const failedWebhooks = new Table<FailedWebhook>('hookFailed', {
  owner: 'webhook',
  onErase: { keep: "A failed webhook is the app server's to replay, and expires after its endpoint's keepMs." },
});

/** Records a webhook as failed, so that the app server can replay it until the endpoint's `keepMs` has passed. */
export function giveUp(
  context: Pick<WebhooksContext, 'config' | 'jobs' | 'node'>,
  tx: WriteTx,
  job: WebhookJob,
  webhook: Webhook,
  detail: string,
): void {
  const { stream, endpoint } = job;
  const { keepMs = DEFAULT_KEEP_MS } = context.config.webhooks.find(({ name }) => name === endpoint) ?? {};
  const times = { failedAt: Date.now(), expiresAt: Date.now() + keepMs };
  const row = { stream, endpoint, webhook, detail, ...times, dependent: copyKey(webhook, endpoint)?.toString() };
  putExpiring(context, tx, failedWebhooks.at(context.node.nextId()), row);
}

/** How many failed webhooks are read or moved at once. The payload of each may hold a large message. */
const PAYLOADS_PER_TURN = 20;

export const listFailed: WebhooksHandler<'webhooks.failed'> = async (context, params) => {
  const { items, cursor } = await readPage(context.store, failedWebhooks, EVERY_OWNER, params, (rows) =>
    mapInChunks(
      context.store.turns,
      rows,
      PAYLOADS_PER_TURN,
      async ({ key, value: { endpoint, webhook, failedAt, detail } }) => {
        const { id, type, timestamp } = webhook;
        const about = idsIn((await payloadOf(context, webhook, endpoint)) ?? webhook.about);
        return { id: key, endpoint, type, webhookId: webhookIdOf(id), about, timestamp, failedAt, detail };
      },
    ),
  );
  return { webhooks: items, cursor };
};

export const replay: WebhooksHandler<'webhooks.replay'> = async (context, { to, ...selection }) => {
  if (to !== undefined && !context.clients.has(to)) throw invalidField('to', `webhooks has no ${to}`);
  return replayOrDiscard(context, selection, (row) => to ?? row.endpoint);
};

export const discard: WebhooksHandler<'webhooks.discard'> = (context, selection) =>
  replayOrDiscard(context, selection, () => undefined);

/**
 * Deletes the selected failed webhooks, and enqueues each one again if `endpointFor` gives it an endpoint. One whose
 * endpoint is not in the settings is skipped, since it would only fail again.
 */
async function replayOrDiscard(
  context: Pick<WebhooksContext, 'clients' | 'node' | 'outbox' | 'store'>,
  selection: Params<'webhooks.discard'>,
  endpointFor: (row: FailedWebhook) => string | undefined,
): Promise<Result<'webhooks.replay'>> {
  const move = (id: string, { webhook, stream, endpoint }: FailedWebhook): Promise<boolean> => {
    const copy = copyKey(webhook, endpoint);
    return context.store.transact([failedWebhooks.at(id), streams.at(stream), copy], (tx, [row, backlogs, content]) => {
      if (!row) return false;
      tx.delete(failedWebhooks.at(id));
      if (copy) tx.delete(copy);
      const to = endpointFor(row);
      if (to === undefined) return true;
      if (content) tx.put(copyKey(webhook, to) as NonNullable<typeof copy>, content);
      context.outbox.enqueue(tx, stream, backlogs, [[to, webhook]]);
      return true;
    });
  };
  let [count, skipped] = [0, 0];
  for await (const rows of selectFailed(context, selection.ids)) {
    const moves: [id: string, row: FailedWebhook][] = [];
    for (const { key, value } of rows) {
      if (!value || value.endpoint !== (selection.endpoint ?? value.endpoint)) continue;
      const to = endpointFor(value);
      if (to === undefined || context.clients.has(to)) moves.push([key, value]);
      else skipped++;
    }
    const moved = await mapInChunks(context.store.turns, moves, PAYLOADS_PER_TURN, ([id, row]) => move(id, row));
    count += moved.filter(Boolean).length;
  }
  return { count, skipped: skipped || undefined };
}

/**
 * Yields the failed webhooks with these ids, or all of them. A full scan stops at the time when it began, so that a
 * replayed webhook that fails again is not selected twice.
 */
async function* selectFailed(
  { store, node }: Pick<Context, 'node' | 'store'>,
  ids?: string[],
): AsyncGenerator<{ key: string; value?: FailedWebhook }[]> {
  if (!ids) return yield* scanInChunks(store, failedWebhooks, EVERY_OWNER, { before: node.nextId() });
  const keys = ids.toSorted();
  const found = await store.getMany(keys.map((key) => failedWebhooks.at(key)));
  yield keys.map((key, i) => ({ key, value: found[i] }));
}
