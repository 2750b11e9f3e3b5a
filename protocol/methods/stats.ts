import { z } from 'zod';
import { reading } from '../method.js';
import { count, id, model, time } from '../schemas.js';

const sample = model(
  'Sample',
  'The live statistics for one interval. Messages, pushes and webhooks are counted over the interval, and the ' +
    'other values are read at its end.',
  z.object({
    at: time.describe('The end of the interval.'),
    connections: count.describe('How many sockets are signed in.'),
    messagesSent: count,
    messagesDelivered: count.describe('How many `message` events were written to sockets.'),
    sendLatency: z
      .object({ p50Ms: z.number(), p95Ms: z.number(), p99Ms: z.number() })
      .optional()
      .describe('The latency of `messages.send` inside the broker. Absent if there was no send.'),
    commitsWaiting: count.describe('How many changes the store has not committed yet.'),
    jobsDue: count,
    jobsRunning: count,
    pushes: z
      .object({ accepted: count, retry: count, dead: count, failed: count })
      .describe('Push attempts, by outcome.'),
    webhooks: z
      .object({ accepted: count, failed: count, givenUp: count })
      .describe('Webhook attempts by outcome, and how many webhooks the broker gave up on.'),
  }),
);

const queueLoad = model(
  'QueueLoad',
  'The load on one job queue.',
  z.object({
    queue: z.string(),
    due: count.describe('How many jobs are due and waiting to run. A node counts up to 1,000 in each lane.'),
    running: count,
  }),
);

const nodeStatus = model(
  'NodeStatus',
  'A running broker process.',
  z.object({
    node: id.describe("The node's id, which changes at each start."),
    host: z.string().optional().describe('The name of the machine or container that it runs on.'),
    version: z.string(),
    transport: z.enum(['uws', 'ws']),
    startedAt: time,
    connections: count,
    memoryBytes: count.describe('The resident memory of the process.'),
    ready: z.boolean().describe('Whether the node is ready, as `/readyz` reports it.'),
  }),
);

const dailyFigures = model(
  'DailyFigures',
  'The statistics for one UTC day, over all nodes.',
  z.object({
    day: z.string().describe('The date, such as `2030-01-31`.'),
    activeUsers: count.describe('How many distinct users were connected during the day.'),
    peakConnections: count,
    messagesSent: count,
  }),
);

const silent = z.array(id).describe('The nodes that did not answer, and so are missing from the result.');

export const statsMethods = {
  'stats.live': reading(
    'server',
    'fixed',
    'Reads the statistics of the last 15 minutes, for the whole cluster or for one node.',
    { node: id.optional(), after: time.optional().describe('Returns only the samples whose `at` is later than this.') },
    {
      intervalMs: count,
      samples: z.array(sample).describe('The samples, oldest first.'),
      queues: z.array(queueLoad).describe('The load on each job queue at the time of the last sample.'),
      silent,
    },
  ),
  'stats.daily': reading(
    'server',
    'page',
    'Reads the statistics of recent days, oldest first and ending with today.',
    { days: z.int().min(1).max(366).optional().describe('How many days to return. 30 by default.') },
    { days: z.array(dailyFigures) },
  ),
  'stats.nodes': reading(
    'server',
    'fixed',
    'Lists the nodes, oldest first.',
    {},
    { nodes: z.array(nodeStatus), silent },
  ),
};
