import { fromBase64, toBase64 } from '../../protocol/bytes.js';
import { keyPair } from '../../protocol/handshake.js';
import { Keyring } from '../core/accounts/api-keys/keyring.js';
import { Tokens } from '../core/accounts/tokens.js';
import type { Context } from '../core/context.js';
import { ListIndex } from '../core/conversations/list-index/list-index.js';
import { Cursors } from '../core/delivery/cursors.js';
import { UpdateMerger } from '../core/delivery/update-merger.js';
import { Counters } from '../core/events/counters.js';
import { Outbox } from '../core/events/outbox.js';
import type { Feature } from '../core/feature.js';
import { emptyHookLists } from '../core/hooks.js';
import { Fingerprints } from '../core/log/fingerprints.js';
import { SendOrderQueue } from '../core/messages/send-order-queue.js';
import { Gateway } from '../gateway/gateway.js';
import { httpApp } from '../gateway/http/app.js';
import { type Certificate, loadCertificate } from '../gateway/transports/certificate.js';
import { watchCertificate } from '../gateway/transports/certificate-watcher.js';
import { chooseTransport } from '../gateway/transports/transports.js';
import { createLogger } from '../lib/logger.js';
import { sodiumSuite } from '../lib/sodium.js';
import { StartError, withStartError } from '../lib/start-error.js';
import { partitionedError } from '../platform/cluster/node.js';
import { ReliableBroadcast } from '../platform/cluster/reliable-broadcast.js';
import { saveAddress, urlsOf } from '../platform/config/address.js';
import { deleteExpiredRow, expiryQueue } from '../platform/jobs/expiry.js';
import { DiskMonitor } from '../platform/store/disk-monitor.js';
import { type Cleanups, openBackends } from './backends.js';
import type { Broker } from './broker.js';
import type { BrokerConfigInput } from './broker-config.js';
import type { Catalogue } from './catalogue.js';
import { catalogueOf } from './catalogue.js';
import type { Config } from './config.js';
import { parseConfig } from './config.js';
import { demoRoutes, newDemoSecret, withDemoPush } from './demo.js';
import { startFeatures } from './start-features.js';

/** Starts a broker that has this list of features. */
export async function startBrokerWith(list: readonly Feature[], settings: BrokerConfigInput): Promise<Broker> {
  const config = parseConfig(settings, list);
  const catalogue = catalogueOf(list);
  const cleanups: Cleanups = [];
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closing ??= (async () => {
      for (const stop of cleanups.reverse()) await stop();
    })();
    return closing;
  };
  try {
    return { ...(await assemble(config, catalogue, cleanups)), close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function assemble(config: Config, catalogue: Catalogue, cleanups: Cleanups): Promise<Omit<Broker, 'close'>> {
  const logger = createLogger(config);
  if (config.demo && (config.postgres !== undefined || !config.pages)) {
    throw new StartError('demo: it needs the pages, and is not for a cluster');
  }
  const transport = chooseTransport(config.transport);
  const tls = config.tls && loadCertificate(config.tls);

  const suite = await sodiumSuite();

  const { platform, secrets, join } = await openBackends(config, catalogue.migrator, logger, cleanups);
  const cursors = new Cursors(platform.store, logger);
  cleanups.push(() => cursors.close());
  const disk = await DiskMonitor.start(platform);
  cleanups.push(() => disk.close());
  const context: Context<Config> = {
    ...platform,
    config: config.demo ? withDemoPush(config, secrets) : config,
    secrets,
    transport: transport.name,
    broadcast: new ReliableBroadcast(platform),
    disk,
    crypto: suite,
    tokens: await Tokens.create(secrets.tokenSecret),
    keyring: new Keyring(platform, secrets.apiKey),
    fingerprints: new Fingerprints(secrets.serverSecretKey),
    cursors,
    updateMerger: new UpdateMerger(),
    listIndex: new ListIndex(platform.store, catalogue.kinds, logger),
    sendOrder: new SendOrderQueue(),
    outbox: new Outbox(platform),
    counters: new Counters(),
    kinds: catalogue.kinds,
    hooks: emptyHookLists(),
    tables: catalogue.tables.declared,
  };
  platform.jobs.addWorker(expiryQueue, (job) => deleteExpiredRow(catalogue.tables, job));
  const { methods, routes, ready, interrupt } = await startFeatures(context, catalogue, cleanups);
  await join();
  platform.jobs.start();
  cleanups.push(() => platform.jobs.close(interrupt));
  await ready();

  const keys = keyPair(suite, fromBase64(secrets.serverSecretKey));
  const demoSecret = config.demo ? newDemoSecret() : undefined;
  const gatewayContext = { ...context, methods };
  if (demoSecret !== undefined) routes.push(demoRoutes(gatewayContext, demoSecret));
  const gateway = new Gateway(gatewayContext, { suite, keys }, httpApp(gatewayContext, routes, catalogue.openApiPaths));
  cleanups.push(
    () => gateway.wheel.stop(),
    () => gateway.allowances.close(),
  );
  platform.node.onPartitioned = () => gateway.disconnectAll(partitionedError);
  const { host } = config;
  const server = await withStartError(`cannot listen on ${host}:${config.port}`, () =>
    transport.listen({ host, port: config.port, tls, timeoutMs: config.httpTimeoutMs }, gateway),
  );
  cleanups.push(
    () => server.close(),
    () => gateway.stop(server),
  );

  const { url, wsUrl } = urlsOf(host, server.port, tls !== undefined);
  const publicKey = toBase64(keys.publicKey);
  const saveAddressWith = (certificate: Certificate | undefined): void => {
    const fingerprint = certificate?.leaf.fingerprint256;
    if (config.postgres === undefined) saveAddress(config.data, { url, publicKey, fingerprint });
  };
  saveAddressWith(tls);
  if (config.tls && tls) {
    let served = tls;
    cleanups.push(
      watchCertificate(tls, config.tls.reloadMs, logger, async (renewed) => {
        // A renewal comes again if the address could not be saved, and the server then already has it.
        if (!renewed.cert.equals(served.cert)) await server.useCertificate(renewed);
        served = renewed;
        saveAddressWith(renewed);
      }),
    );
  }
  return {
    url,
    wsUrl,
    port: server.port,
    transport: { name: transport.name, description: transport.description },
    publicKey,
    apiKey: secrets.apiKey,
    demoUrl: demoSecret && `${url}/#demo=${demoSecret}`,
  };
}
