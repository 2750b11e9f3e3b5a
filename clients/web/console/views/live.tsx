import type { Result, Sample } from 'holdline/admin';
import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { hasCode, useApi } from '../api.js';
import { formatNumber } from '../format.js';
import { REFRESH_MS, useLoad } from '../load.js';
import { Await, Card, ErrorMessage, SilentNodesWarning, StatTiles } from '../parts/card.js';
import { Chart } from '../parts/chart.js';
import { Table } from '../parts/table.js';
import { hrefOf, type ViewProps } from '../route.js';

const SPAN_MS = 15 * 60_000;

export function Live({ query: { node } }: ViewProps): JSX.Element {
  const api = useApi();
  const cached = useRef<Sample[]>([]);
  const read = async (): Promise<Result<'stats.live'> | 'gone'> => {
    const before = cached.current;
    const live = await api.stats.live({ node, after: before.at(-1)?.at }).catch((error) => {
      if (!hasCode(error, 'not_found')) throw error;
    });
    if (!live) return 'gone';
    const all = [...before, ...live.samples];
    const samples = all.filter(({ at }) => at > (all.at(-1) as Sample).at - SPAN_MS);
    // Keep the samples only if every node answered, so that incomplete totals are requested again.
    if (live.silent.length === 0) cached.current = samples;
    return { ...live, samples };
  };
  return (
    <>
      <p class="muted">
        The last 15 minutes of {node ? `node ${node}. ` : 'all nodes.'}
        {node && <a href={hrefOf('live')}>Show all nodes</a>}
      </p>
      <Await of={useLoad(read, node, REFRESH_MS)}>
        {(live) =>
          live === 'gone' ? (
            <ErrorMessage error="This node is not running. A node gets a new id each time it starts." />
          ) : (
            <>
              <SilentNodesWarning nodes={live.silent} />
              {!(node && live.silent.length > 0) && <Charts {...live} />}
            </>
          )
        }
      </Await>
    </>
  );
}

function Charts({ samples, intervalMs, queues }: Result<'stats.live'>): JSX.Element {
  const last = samples.at(-1);
  if (!last) return <p class="muted">Waiting for the first sample…</p>;
  const rate = (count: number): number => (count * 1000) / intervalMs;
  return (
    <>
      <StatTiles
        of={{
          Connections: formatNumber(last.connections),
          'Sent a second': formatNumber(rate(last.messagesSent)),
          'Delivered a second': formatNumber(rate(last.messagesDelivered)),
          'Send latency, p99': last.sendLatency ? `${formatNumber(last.sendLatency.p99Ms)} ms` : '–',
        }}
      />
      <div class="columns">
        <Chart title="Connections" points={samples} series={{ 'Signed in': (sample) => sample.connections }} />
        <Chart
          title="Messages a second"
          points={samples}
          series={{
            Sent: (sample) => rate(sample.messagesSent),
            Delivered: (sample) => rate(sample.messagesDelivered),
          }}
        />
        <Chart
          title="Send latency, ms"
          points={samples}
          series={{
            p50: (sample) => sample.sendLatency?.p50Ms,
            p95: (sample) => sample.sendLatency?.p95Ms,
            p99: (sample) => sample.sendLatency?.p99Ms,
          }}
        />
        <Chart
          title="Queues"
          points={samples}
          series={{
            Commits: (sample) => sample.commitsWaiting,
            'Jobs running': (sample) => sample.jobsRunning,
            'Jobs due': (sample) => sample.jobsDue,
          }}
        />
        <Chart
          title="Pushes a second"
          points={samples}
          series={{
            Accepted: ({ pushes }) => rate(pushes.accepted),
            Retry: ({ pushes }) => rate(pushes.retry),
            Dead: ({ pushes }) => rate(pushes.dead),
            Failed: ({ pushes }) => rate(pushes.failed),
          }}
        />
        <Chart
          title="Webhooks a second"
          points={samples}
          series={{
            Accepted: ({ webhooks }) => rate(webhooks.accepted),
            Failed: ({ webhooks }) => rate(webhooks.failed),
            'Given up': ({ webhooks }) => rate(webhooks.givenUp),
          }}
        />
      </div>
      <Card title="Jobs by queue">
        <Table
          rows={queues}
          idOf={({ queue }) => queue}
          empty="No queue has had a job yet."
          columns={{
            Queue: ({ queue }) => queue,
            Running: ({ running }) => formatNumber(running),
            Due: ({ due }) => formatNumber(due),
          }}
        />
      </Card>
    </>
  );
}
