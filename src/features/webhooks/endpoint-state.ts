import { streams } from '../../core/events/outbox.js';
import { timeAfter } from '../../lib/time.js';
import { Table } from '../../platform/store/keys.js';
import { eachRow } from '../../platform/store/paging.js';
import type { Store } from '../../platform/store/store.js';
import type { WebhooksContext, WebhooksHandler } from './context.js';

/** How long further attempts with the same result go unrecorded, so that posts do not queue up for one row. */
const RECORD_EVERY_MS = 1000;
const MAX_COUNTED_STREAMS = 10_000;

interface LastAttempts {
  /** Set if the last attempt failed: the time of the first failure since an attempt succeeded. */
  failingSince?: number;
  lastError?: { at: number; detail: string };
  lastAcceptedAt?: number;
}

/** The results of the latest attempts of any node, by endpoint. */
export const lastAttempts = new Table<LastAttempts>('hookAttempts', {
  owner: 'endpoint',
  onErase: { keep: 'The rows are about no user.' },
});

/** Records an attempt, which failed if it has an `error`. It never rejects, or an accepted webhook would be repeated. */
export async function recordAttempt(
  { store, logger }: Pick<WebhooksContext, 'logger' | 'store'>,
  endpoint: string,
  error: string | undefined,
): Promise<void> {
  const storeKey = lastAttempts.at(endpoint);
  const at = Date.now();
  const isRecorded = ({ failingSince, lastError, lastAcceptedAt = 0 }: LastAttempts = {}): boolean => {
    const last = failingSince && lastError ? lastError : { at: lastAcceptedAt, detail: undefined };
    return timeAfter(last.at, at) > at || (last.detail === error && Math.abs(at - last.at) < RECORD_EVERY_MS);
  };
  try {
    if (isRecorded(await store.get(storeKey))) return;
    await store.transact([storeKey], (tx, [row]) => {
      if (isRecorded(row)) return;
      if (error === undefined) tx.put(storeKey, { lastError: row?.lastError, lastAcceptedAt: at });
      else tx.put(storeKey, { ...row, failingSince: row?.failingSince ?? at, lastError: { at, detail: error } });
    });
  } catch (err) {
    logger.debug({ err, endpoint }, "could not record an endpoint's state");
  }
}

export const listEndpoints: WebhooksHandler<'webhooks.list'> = async ({ config, store }) => {
  const { sizes, retrying, isPartial } = await countBacklogs(store);
  const rows = await store.getMany(config.webhooks.map(({ name }) => lastAttempts.at(name)));
  return {
    endpoints: config.webhooks.map(({ name, url, events }, i) => ({
      name,
      origin: new URL(url).origin,
      events,
      state: stateOf(rows[i], retrying.has(name)),
      backlog: sizes.get(name) ?? 0,
      isBacklogPartial: isPartial || undefined,
      ...rows[i],
    })),
  };
};

function stateOf(row: LastAttempts | undefined, isRetrying: boolean): 'untried' | 'healthy' | 'retrying' | 'failing' {
  if (!row) return 'untried';
  if (row.failingSince) return 'failing';
  return isRetrying ? 'retrying' : 'healthy';
}

interface Backlogs {
  /** How many webhooks wait for each endpoint. */
  sizes: Map<string, number>;
  /** The endpoints for which a webhook waits to be retried. */
  retrying: Set<string>;
  isPartial: boolean;
}

async function countBacklogs(store: Store): Promise<Backlogs> {
  const [sizes, retrying] = [new Map<string, number>(), new Set<string>()];
  let counted = 0;
  for await (const { value } of eachRow(store, streams)) {
    if (counted++ === MAX_COUNTED_STREAMS) break;
    for (const { endpoint, done, last, isRetrying } of value) {
      sizes.set(endpoint, (sizes.get(endpoint) ?? 0) + last - done);
      if (isRetrying) retrying.add(endpoint);
    }
  }
  return { sizes, retrying, isPartial: counted > MAX_COUNTED_STREAMS };
}
