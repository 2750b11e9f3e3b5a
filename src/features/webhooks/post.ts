import { copyKey } from '../../core/events/copies.js';
import {
  type EndpointBacklog,
  type PendingWebhook,
  pendingWebhookKey,
  streams,
  type Webhook,
  type WebhookJob,
  webhookJobs,
} from '../../core/events/outbox.js';
import { reasonFor } from '../../lib/error-reason.js';
import { isSuccess, retryAfterMsOf } from '../../lib/outbound/http.js';
import type { Job } from '../../platform/jobs/queue.js';
import type { WebhooksContext } from './context.js';
import { recordAttempt } from './endpoint-state.js';
import { giveUp } from './failed.js';
import { payloadOf } from './payload.js';

/**
 * A job starts no more posts after this long, so that a busy stream does not hog a worker in its endpoint's lane, and
 * few webhooks are repeated after a crash.
 */
const BATCH_MS = 100;
const MAX_RETRY_MS = 600_000;

interface Failure {
  detail: string;
  /** The delay that the endpoint asked for with `Retry-After`. */
  afterMs?: number;
}

/** Posts a stream's webhooks to one endpoint, each only when the one before has been accepted or given up. */
export async function postBatch(
  context: WebhooksContext,
  { payload: job, signal, finish }: Job<WebhookJob>,
): Promise<void> {
  const { store, config, jobs } = context;
  const { stream, endpoint } = job;
  const isOwn = (backlog: EndpointBacklog): boolean => backlog.endpoint === endpoint;
  const { done = 0, last = 0 } = (await store.get(streams.at(stream)))?.find(isOwn) ?? {};
  const { retryForMs = 0, firstRetryMs = 0 } = config.webhooks.find(({ name }) => name === endpoint) ?? {};

  const finished: [Webhook, Failure | undefined][] = [];
  const next = { failures: job.failures ?? 0, dueAt: 0 };
  for (const startedAt = Date.now(); done + finished.length < last && Date.now() - startedAt < BATCH_MS; ) {
    await jobs.pacer.wait();
    const { webhook, since } = (await store.get(pendingWebhookKey(job, done + finished.length + 1))) as PendingWebhook;
    const failure = await attempt(context, webhook, endpoint);
    if (failure && signal.aborted) break;
    if (failure && Date.now() < since + retryForMs) {
      const backOffMs = Math.min(MAX_RETRY_MS, firstRetryMs * 2 ** next.failures++) * (0.5 + Math.random() / 2);
      next.dueAt = Math.min(Date.now() + Math.max(backOffMs, failure.afterMs ?? 0), since + retryForMs);
      break;
    }
    next.failures = 0;
    if (failure) context.attempts.givenUp++;
    finished.push([webhook, failure]);
  }

  await finish([streams.at(stream)], (tx, [backlogs = []]) => {
    for (const [i, [webhook, failure]] of finished.entries()) {
      tx.delete(pendingWebhookKey(job, done + i + 1));
      const copy = copyKey(webhook, endpoint);
      if (failure) giveUp(context, tx, job, webhook, failure.detail);
      else if (copy) tx.delete(copy);
    }
    const remaining = backlogs
      .map((backlog) =>
        isOwn(backlog) ? { ...backlog, done: done + finished.length, isRetrying: next.failures > 0 } : backlog,
      )
      .filter((backlog) => backlog.done < backlog.last);
    if (remaining.length > 0) tx.put(streams.at(stream), remaining);
    else tx.delete(streams.at(stream));
    if (!remaining.some(isOwn)) return;
    const when = { dueAt: Math.max(next.dueAt, Date.now()), lane: endpoint };
    jobs.add(tx, webhookJobs, { stream, endpoint, failures: next.failures }, when);
  });
}

async function attempt(
  context: Pick<WebhooksContext, 'attempts' | 'clients' | 'kinds' | 'logger' | 'store'>,
  webhook: Webhook,
  endpoint: string,
): Promise<Failure | undefined> {
  const client = context.clients.get(endpoint);
  if (!client) return { detail: `webhooks no longer has ${endpoint}` };
  const { id, type, timestamp } = webhook;
  const data = await payloadOf(context, webhook, endpoint);
  if (!data) return undefined;
  const failure = await client.post(id, { type, timestamp, data }).then(
    (reply) =>
      isSuccess(reply) ? undefined : { detail: `it answered ${reply.status}`, afterMs: retryAfterMsOf(reply) },
    (error) => ({ detail: reasonFor(error) }),
  );
  context.attempts[failure ? 'failed' : 'accepted']++;
  // A request that shutdown has cut off says nothing about the endpoint.
  if (!client.isClosed) await recordAttempt(context, endpoint, failure?.detail);
  if (failure && client.shouldWarn()) {
    context.logger.warn({ endpoint, reason: failure.detail }, 'a webhook failed');
  }
  return failure;
}
