import { type Backend, query } from '../scripts/servers.js';
import { startNodes, withServers } from './cluster-nodes.js';
import type { RunningServer } from './contender.js';
import { asRunningServer } from './contenders/holdline.js';
import type { BenchOptions } from './options.js';
import { cpuMicrosOf } from './proc.js';
import { privateChat } from './scenarios/private.js';
import type { Usage } from './server-process.js';
import { summarise } from './statistics.js';

const USERS = 1000;

type Row = Record<string, number>;

async function measureNodes(postgres: Backend, nats: Backend, count: number, seconds: number): Promise<Row> {
  const started = await startNodes(count, { postgres: postgres.url, nats: nats.url });
  const nodes = started.nodes.map((node) => asRunningServer(node));
  const samples: number[][] = [];
  const walBytes = async (): Promise<number> => {
    const [row] = await query(postgres.url, "SELECT pg_current_wal_lsn() - '0/0' AS bytes");
    return Number((row as { bytes: string }).bytes);
  };
  const cluster: RunningServer = {
    server: {
      async usage() {
        const usages = await Promise.all(nodes.map(({ server }) => server.usage()));
        const total = (field: keyof Usage): number => usages.reduce((sum, usage) => sum + usage[field], 0);
        const cpuMicros = total('cpuMicros');
        samples.push([cpuMicros, cpuMicrosOf(postgres), cpuMicrosOf(nats), await walBytes()]);
        return { cpuMicros, residentBytes: total('residentBytes'), anonymousBytes: total('anonymousBytes') };
      },
    },
    // Chat partners have consecutive numbers, so this puts them on different nodes.
    connect: (user, receive) => (nodes[Number(user.slice(1)) % count] as RunningServer).connect(user, receive),
    stop: async () => void (await Promise.all(nodes.map((node) => node.stop()))),
  };
  const result = await privateChat(USERS, 1).run(cluster, seconds).finally(cluster.stop);
  const [first = [], last = []] = samples;
  const [inNodes = 0, inPostgres = 0, inNats = 0, wal = 0] = last.map((total, i) => total - (first[i] ?? 0));
  const messages = inNodes / result.cpuMicrosPerMessage;
  const size = `SELECT pg_total_relation_size('holdline_rows') / count(*) AS bytes FROM holdline_rows WHERE kind = 'entry'`;
  const [stored] = (await query(started.postgres, size)) as { bytes: string }[];
  return {
    'nodes µs': inNodes / messages,
    'PostgreSQL µs': inPostgres / messages,
    'NATS µs': inNats / messages,
    'messages/s': result.messagesPerSecond,
    'bytes stored': Number(stored?.bytes),
    'WAL bytes': wal / messages,
    lost: result.lost,
    doubled: result.doubled,
    reordered: result.reordered,
    misdelivered: result.misdelivered,
  };
}

export async function benchCluster({ seconds, rounds }: BenchOptions): Promise<void> {
  console.log(`\nprivate chat on a cluster, ${USERS} users, 1 in flight each: CPU per message, on shared cores`);
  await withServers(async (postgres, nats) => {
    const runs = new Map([1, 2, 3].map((count) => [count, [] as Row[]]));
    for (let round = 0; round < rounds; round++) {
      for (const [count, rows] of runs) rows.push(await measureNodes(postgres, nats, count, seconds));
    }
    console.table(Object.fromEntries([...runs].map(([count, rows]) => [`${count} node(s)`, summarise(rows)])));
  });
}
