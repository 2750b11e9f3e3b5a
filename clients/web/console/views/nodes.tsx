import type { NodeStatus } from 'holdline/admin';
import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { useApi } from '../api.js';
import { formatNumber, formatTime } from '../format.js';
import { REFRESH_MS, useLoad } from '../load.js';
import { Await, Badge, Card, type Tone } from '../parts/card.js';
import { Table } from '../parts/table.js';
import { hrefOf } from '../route.js';

const TONES = { Ready: 'good', 'Not ready': 'bad', Silent: 'bad', Gone: 'plain' } satisfies Record<string, Tone>;

interface Row extends Partial<NodeStatus> {
  node: string;
  state: keyof typeof TONES;
}

export function Nodes(): JSX.Element {
  const api = useApi();
  // A node that has stopped answering keeps its row while the view is open, so that the operator sees which it was.
  const known = useRef(new Map<string, Row>()).current;
  const read = async (): Promise<Row[]> => {
    const { nodes, silent } = await api.stats.nodes();
    for (const [node, row] of known)
      known.set(node, { ...row, state: 'Gone', connections: undefined, memoryBytes: undefined });
    for (const status of nodes) known.set(status.node, { ...status, state: status.ready ? 'Ready' : 'Not ready' });
    for (const node of silent) known.set(node, { ...known.get(node), node, state: 'Silent' });
    return [...known.values()];
  };
  return (
    <Await of={useLoad(read, '', REFRESH_MS)}>
      {(rows) => (
        <Card>
          {rows.some(({ state }) => state === 'Silent') && (
            <p class="warning" role="alert">
              A silent node did not answer. It may be overloaded, cut off or dead.
            </p>
          )}
          <Table
            rows={rows}
            idOf={({ node }) => node}
            empty="No node has answered."
            columns={{
              Node: ({ node }) => <code>{node}</code>,
              Host: ({ host }) => host,
              State: ({ state }) => <Badge tone={TONES[state]}>{state}</Badge>,
              Version: ({ version }) => version,
              Transport: ({ transport }) => transport,
              Started: ({ startedAt }) => startedAt && formatTime(startedAt),
              Connections: ({ connections }) => (connections === undefined ? undefined : formatNumber(connections)),
              Memory: ({ memoryBytes }) => memoryBytes && `${formatNumber(memoryBytes / 2 ** 20)} MB`,
            }}
            actions={({ node, state }) => state !== 'Gone' && <a href={hrefOf('live', { node })}>Charts</a>}
          />
        </Card>
      )}
    </Await>
  );
}
