// Measures the answers of a cluster whose PostgreSQL is a few milliseconds away, so that waiting sets the pace and the
// machine's cores do not.

import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import type { Backend } from '../scripts/servers.js';
import { DeliveryChecker } from '../src/cli/bench/delivery-checker.js';
import { startNodes, withServers } from './cluster-nodes.js';
import type { User } from './contender.js';
import { asRunningServer, type Broker } from './contenders/holdline.js';
import { drain } from './measure.js';
import type { BenchOptions } from './options.js';
import { cpuMicrosOf } from './proc.js';
import { ServerProcess } from './server-process.js';
import { checkFaults, median, rounded, summarise } from './statistics.js';
import { numberedText, numberOf } from './texts.js';

const DELAY_MS = 5;
const NODES = 4;
/** Until V8 has compiled the code of four nodes, the cores set the pace. */
const WARM_UP_MS = 15_000;
const PAUSE_MS = 2000;

interface Load {
  groups: number;
  membersEach: number;
  /** A member sends again after each answer, following a random pause of this length on average. */
  pauseMs: number;
}

const ONE_BUSY_GROUP: Load = { groups: 1, membersEach: 4, pauseMs: 0 };
const LOADS: Record<string, Load> = {
  '1 group of 4, no pauses': ONE_BUSY_GROUP,
  '3 groups of 4, no pauses': { groups: 3, membersEach: 4, pauseMs: 0 },
  '5 groups of 8, pauses of 100 ms': { groups: 5, membersEach: 8, pauseMs: 100 },
};

interface Answer {
  node: number;
  ms: number;
}

type Urls = Parameters<typeof startNodes>[1];

export async function benchClusterDistance({ seconds, rounds }: BenchOptions): Promise<void> {
  console.log(`\ngroups with members on every node, and PostgreSQL ${DELAY_MS} ms away in each direction`);
  await withServers(async (postgres, nats) => {
    const { port } = new URL(postgres.url);
    const proxy = await ServerProcess.start('delay-proxy.js', [port, String(DELAY_MS)], false);
    const urls = { postgres: postgres.url.replace(port, String(proxy.port)), nats: nats.url };
    try {
      const roundTripMs = await measureRoundTrip(urls.postgres);
      const rows: Record<string, object> = {};
      for (const [name, load] of Object.entries(LOADS)) {
        const runs: object[] = [];
        while (runs.length < rounds) runs.push(await compareSizes(urls, postgres, load, seconds, roundTripMs));
        rows[name] = summarise(runs);
      }
      console.log(`A round trip takes ${rounded(roundTripMs)} ms.`);
      console.table(rows);
      console.table({ [`each node is stopped for ${PAUSE_MS} ms in turn`]: await measurePauses(urls) });
    } finally {
      await proxy.stop();
    }
  });
}

async function measureRoundTrip(url: string): Promise<number> {
  const client = new pg.Client(url);
  await client.connect();
  const times: number[] = [];
  while (times.length < 50) {
    const startedAt = performance.now();
    await client.query('SELECT 1');
    times.push(performance.now() - startedAt);
  }
  await client.end();
  return median(times);
}

async function compareSizes(
  urls: Urls,
  postgres: Backend,
  load: Load,
  seconds: number,
  roundTripMs: number,
): Promise<object> {
  const measure = (count: number): Promise<{ times: number[]; busy: number; postgresMicros: number }> =>
    underLoad(urls, count, load, async (_nodes, answers) => {
      const [idleBefore, postgresBefore] = [idleMs(), cpuMicrosOf(postgres)];
      await sleep(seconds * 1000);
      const times = answers.map(({ ms }) => ms);
      const busy = 1 - (idleMs() - idleBefore) / cpus().length / seconds / 1000;
      return { times, busy, postgresMicros: (cpuMicrosOf(postgres) - postgresBefore) / times.length };
    });
  const mean = (times: number[]): number => times.reduce((sum, ms) => sum + ms, 0) / times.length;
  const [{ times: one }, { times: many, busy, postgresMicros }] = [await measure(1), await measure(NODES)];
  return {
    'mean on 1 node, ms': mean(one),
    'in round trips': mean(one) / roundTripMs,
    [`on ${NODES}, ms`]: mean(many),
    ratio: mean(many) / mean(one),
    'messages/s': many.length / seconds,
    'cores busy': busy,
    'PostgreSQL µs': postgresMicros,
  };
}

const idleMs = (): number => cpus().reduce((sum, { times }) => sum + times.idle, 0);

/** Stops every node once, so that the group's leader is among them. */
function measurePauses(urls: Urls): Promise<object> {
  return underLoad(urls, NODES, ONE_BUSY_GROUP, async (nodes, answers) => {
    const slowest: number[] = [];
    for (const [paused, { server }] of nodes.entries()) {
      answers.length = 0;
      await server.pause(PAUSE_MS);
      await sleep(PAUSE_MS / 2);
      slowest.push(Math.max(...answers.filter(({ node }) => node !== paused).map(({ ms }) => Math.round(ms))));
    }
    return { "the other nodes' slowest answer, ms": slowest.join(', ') };
  });
}

/** Starts a cluster, and runs `observe` while the load is on it. `answers` grows as sends are answered. */
async function underLoad<Result>(
  urls: Urls,
  count: number,
  { groups, membersEach, pauseMs }: Load,
  observe: (nodes: Broker[], answers: Answer[]) => Promise<Result>,
): Promise<Result> {
  const { nodes } = await startNodes(count, urls);
  const servers = nodes.map((node) => asRunningServer(node));
  const [checker, stop, answers, users] = [new DeliveryChecker(), new AbortController(), [] as Answer[], [] as User[]];
  try {
    for (let group = 0; group < groups; group++) {
      const members = Array.from({ length: membersEach }, (_, n) => `u${group * membersEach + n}`);
      await servers[0]?.create?.(`group:g${group}`, members);
      for (const member of members) {
        const record = checker.addReceiver();
        const receive = (from: string, text: string): void => record(from, numberOf(text), members.includes(from));
        users.push((await servers[users.length % count]?.connect(member, receive)) as User);
      }
    }
    const sending = users.map(async (user, n) => {
      for (let sent = 0; !stop.signal.aborted; sent++) {
        checker.expected += membersEach - 1;
        const startedAt = performance.now();
        await user.send(`group:g${Math.floor(n / membersEach)}`, numberedText(sent));
        answers.push({ node: n % count, ms: performance.now() - startedAt });
        if (pauseMs > 0) await sleep(Math.random() * 2 * pauseMs);
      }
    });
    await sleep(WARM_UP_MS);
    answers.length = 0;
    const result = await observe(nodes, answers);
    stop.abort();
    await drain(checker, Promise.all(sending));
    checkFaults([checker.faults]);
    return result;
  } finally {
    stop.abort();
    await Promise.all(users.map((user) => user.close()));
    await Promise.all(nodes.map((node) => node.stop()));
  }
}
