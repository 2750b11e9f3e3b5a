import { statfs } from 'node:fs/promises';
import type { Registry } from 'prom-client';
import type { Sample } from '../../../../protocol/generated/types.js';
import type { Context } from '../../../core/context.js';
import { LATENCY_BOUNDS_MS } from '../../../core/events/latency.js';
import type { StatsContext } from '../context.js';
import { Metrics, type Series } from './metrics.js';
import { addProcessMetrics } from './process.js';

/**
 * Builds the registry of all metrics. No label takes its value from a user or a request, so the number of series is
 * fixed.
 */
export function registryFor(
  context: Pick<StatsContext, 'config' | 'counters' | 'disk' | 'node' | 'stats' | 'store'>,
): Registry {
  const metrics = new Metrics();
  addNode(metrics, context);
  addTraffic(metrics, context);
  addQueues(metrics, context);
  addDisk(metrics, context);
  addProcessMetrics(metrics);
  return metrics.registry;
}

function addNode(metrics: Metrics, { stats, node }: Pick<StatsContext, 'node' | 'stats'>): void {
  const { version, transport } = stats.status();
  const labels = { version, transport };
  metrics.gauge('holdline_info', 'The release and the transport.', () => [[labels, 1]], Object.keys(labels));
  metrics.gauge('holdline_ready', 'Whether /readyz succeeds.', () => Number(stats.status().ready));
  metrics.gauge('holdline_nodes', 'Live nodes known to this node, including itself.', () => node.peers.size + 1);
  metrics.gauge('holdline_connections', 'Devices that are signed in.', () => stats.daily.connections);
}

function addTraffic(metrics: Metrics, { counters }: Pick<Context, 'counters'>): void {
  const byOutcome = (counts: Record<string, number>): Series[] =>
    Object.entries(counts).map(([outcome, count]) => [{ outcome }, count]);
  const { pushes, webhooks } = counters.groups as Pick<Sample, 'pushes' | 'webhooks'>;
  metrics.counter('holdline_messages_sent_total', 'Messages accepted.', () => counters.messagesSent);
  metrics.counter(
    'holdline_messages_delivered_total',
    'Messages written to sockets.',
    () => counters.messagesDelivered,
  );
  metrics.histogram(
    'holdline_send_duration_seconds',
    'Time taken to process a send.',
    LATENCY_BOUNDS_MS.map((ms) => ms / 1000),
    () => ({ counts: counters.sendLatency, sum: counters.sendLatencySumMs / 1000 }),
  );
  metrics.counter('holdline_push_attempts_total', 'Attempts to send a push notification.', () => byOutcome(pushes), [
    'outcome',
  ]);
  metrics.counter(
    'holdline_webhook_attempts_total',
    'Attempts to post a webhook.',
    () => byOutcome({ accepted: webhooks.accepted, failed: webhooks.failed }),
    ['outcome'],
  );
  metrics.counter('holdline_webhooks_given_up_total', 'Webhooks whose delivery was abandoned.', () => webhooks.givenUp);
}

function addQueues(metrics: Metrics, { stats, store }: Pick<StatsContext, 'stats' | 'store'>): void {
  // The job counts come from the last sample, since counting them here could block while the store is down.
  const byQueue = (field: 'due' | 'running'): Series[] =>
    stats.recent(Infinity).queues.map((load) => [{ queue: load.queue }, load[field]]);
  metrics.gauge('holdline_commits_waiting', 'Transactions that are not yet committed.', () => store.uncommitted);
  metrics.counter('holdline_damaged_rows_total', 'Damaged rows that reads have met.', () => store.damage.rows);
  metrics.gauge('holdline_jobs_due', 'Jobs that are due and have not started.', () => byQueue('due'), ['queue']);
  metrics.gauge('holdline_jobs_running', 'Jobs that are running.', () => byQueue('running'), ['queue']);
}

function addDisk(metrics: Metrics, { config, disk }: Pick<StatsContext, 'config' | 'disk'>): void {
  const bytesOf = async (field: 'bavail' | 'blocks'): Promise<number | undefined> => {
    const found = config.postgres === undefined ? await statfs(config.data).catch(() => undefined) : undefined;
    return found && found[field] * found.bsize;
  };
  metrics.gauge('holdline_storage_full', 'Whether writes are refused for lack of space.', () => Number(disk.isLow));
  metrics.gauge('holdline_data_free_bytes', "Free space on the data directory's disk.", () => bytesOf('bavail'));
  metrics.gauge('holdline_data_capacity_bytes', "The size of the data directory's disk.", () => bytesOf('blocks'));
}
