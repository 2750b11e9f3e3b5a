import { mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Logger } from 'pino';
import { positionOfEntry } from '../core/delivery/notices.js';
import { StartError, withStartError } from '../lib/start-error.js';
import { BusHeartbeat } from '../platform/cluster/bus-heartbeat.js';
import { BusForwarder } from '../platform/cluster/forwarding/forwarder.js';
import { Leases } from '../platform/cluster/leases.js';
import { Node } from '../platform/cluster/node.js';
import { ensureSecrets, requireSecrets } from '../platform/config/secrets.js';
import type { Secrets } from '../platform/config/settings.js';
import { Jobs } from '../platform/jobs/jobs.js';
import type { Platform } from '../platform/platform.js';
import { LocalBus } from '../platform/pubsub/local.js';
import type { Notice } from '../platform/pubsub/notices.js';
import { ReorderingBus } from '../platform/pubsub/reordering.js';
import { Router } from '../platform/pubsub/router.js';
import type { SharedEngine } from '../platform/store/engine.js';
import type { Migrator } from '../platform/store/migration.js';
import { Store } from '../platform/store/store.js';

import type { Config } from './config.js';
import { migratingOptions, openDirectory } from './open-engine.js';

/** Functions that stop what has been started, in the order of starting. They run in reverse. */
export type Cleanups = (() => unknown)[];

export interface Backends {
  platform: Platform;
  secrets: Secrets;
  /** Announces the node to the others in its cluster. Call it once the node can answer their surveys. */
  join(): Promise<void>;
}

/**
 * Opens the store and the bus that the settings ask for. No other code in a running broker chooses an engine or a bus.
 */
export function openBackends(
  config: Config,
  migrator: Migrator,
  logger: Logger,
  cleanups: Cleanups,
): Promise<Backends> {
  const { postgres, nats } = config;
  if (postgres !== undefined && nats !== undefined)
    return openCluster({ ...config, postgres, nats }, migrator, logger, cleanups);
  if (postgres === nats) return openStandalone(config, migrator, logger, cleanups);
  throw new StartError('a cluster node needs both postgres and nats: set the other, or neither');
}

async function openStandalone(
  config: Config,
  migrator: Migrator,
  logger: Logger,
  cleanups: Cleanups,
): Promise<Backends> {
  const data = resolve(config.data);
  const engine = await withStartError(`cannot use the data directory ${data}`, async () => {
    mkdirSync(data, { recursive: true, mode: 0o700 });
    return openDirectory({ ...config, data }, migrator, logger);
  });
  const store = new Store(engine, logger);
  cleanups.push(() => store.close());
  const secrets = await withStartError(`cannot keep secrets in ${data}`, async () => ensureSecrets(config));
  const router = new Router(new LocalBus());
  const parts = { config, logger, store, router, node: new Node() };
  // Every run uses the same job owner, so that a restart does not have to move any jobs.
  return { platform: { ...parts, jobs: new Jobs(parts, 'alone') }, secrets, join: async () => {} };
}

async function openCluster(
  config: Config & { postgres: string; nats: string },
  migrator: Migrator,
  logger: Logger,
  cleanups: Cleanups,
): Promise<Backends> {
  const secrets = requireSecrets(config);
  const [{ PostgresEngine }, { NatsBus }] = await Promise.all([
    import('../platform/store/postgres/engine.js'),
    import('../platform/pubsub/nats.js'),
  ]);
  const openEngine = async (): Promise<SharedEngine> => {
    const opened = await withStartError('cannot use PostgreSQL', () =>
      PostgresEngine.open(config.postgres, logger, migratingOptions(config, migrator, logger)),
    );
    cleanups.push(() => opened.close());
    return opened;
  };
  const engine = await openEngine();
  const bus = await withStartError('cannot use NATS', () => NatsBus.open<Notice>(config, engine.epoch, logger));
  cleanups.push(() => bus.close());
  const [router, node] = [new Router(new ReorderingBus(bus, positionOfEntry)), new Node()];
  const store = new Store(engine, logger, (pipeline) => new BusForwarder({ router, node }, pipeline));
  const parts = { config, logger, store, router, node };
  const platform = { ...parts, jobs: new Jobs(parts, node.id) };
  const leases = new Leases(platform, new Store(await openEngine(), logger), secrets);
  const heartbeat = new BusHeartbeat(platform);
  // These run in reverse, so the notices of the last commits are published before the node announces that it has left.
  cleanups.push(
    () => store.close(),
    () => heartbeat.close(),
    () => leases.close(),
    () => store.idle(),
  );
  bus.onLoss = () => {
    leases.recordLoss();
    // The node serves requests again from this moment, so it must learn of a missed ban before the next renewal.
    if (bus.isUp) platform.router.resync();
  };
  bus.shouldReceive = () => platform.node.holdsLease;
  store.onCommitUnknown = () => leases.recordLoss();
  return { platform, secrets, join: () => withStartError('cannot join the cluster', () => leases.start()) };
}
