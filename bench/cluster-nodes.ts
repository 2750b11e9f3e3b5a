import { randomBytes } from 'node:crypto';
import {
  type Backend,
  createClusterSettings,
  describeMissingServers,
  startNats,
  startPostgres,
} from '../scripts/servers.js';
import { type Broker, startHoldline } from './contenders/holdline.js';

/** Runs `work` with PostgreSQL and NATS, or says why it cannot. */
export async function withServers(work: (postgres: Backend, nats: Backend) => Promise<void>): Promise<void> {
  const missing = describeMissingServers();
  if (missing) return console.log(`It is left out: ${missing}`);
  const [postgres, [nats]] = (await Promise.all([startPostgres(), startNats()])) as [Backend, [Backend]];
  await work(postgres, nats).finally(() => Promise.all([postgres.remove(), nats.remove()]));
}

/** Starts a new cluster. `postgres` in the result is the URL of its schema. */
export async function startNodes(
  count: number,
  urls: { postgres: string; nats: string },
): Promise<{ nodes: Broker[]; postgres: string }> {
  const secret = randomBytes(32).toString('hex');
  const settings = { ...(await createClusterSettings(urls)), apiKey: secret, tokenSecret: secret };
  const nodes = await Promise.all(Array.from({ length: count }, () => startHoldline(false, settings)));
  return { nodes, postgres: settings.postgres };
}
