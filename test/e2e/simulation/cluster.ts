import { setTimeout as sleep } from 'node:timers/promises';
import { inject, onTestFinished } from 'vitest';
import { createClusterSettings, startPostgres } from '../../../scripts/servers.js';
import { startProxy } from '../../support/proxy.js';
import { BrokerProcess, envWithModules } from './broker-process.js';
import { LEASE_MS } from './plan.js';
import { SimulatedBroker } from './simulated-broker.js';

/** What a node logs when its connection to PostgreSQL breaks, or the server is down. */
const DATABASE_ERRORS = /ECONNRESET|EPIPE|Connection terminated|"code":"57P0\d"/;

/**
 * PostgreSQL's `ReadyForQuery` message with the status "idle". It ends the answer to a commit, or to any statement
 * outside a transaction, and is sent only once that has taken effect.
 */
const READY_AND_IDLE = Buffer.from('Z\0\0\0\x05I', 'latin1');
const endsTransaction = (chunk) => chunk.subarray(-READY_AND_IDLE.length).equals(READY_AND_IDLE);

/** Starts a proxy in front of a server, and returns it with the URL that leads through it. */
async function proxyFor(serverUrl) {
  const url = new URL(serverUrl);
  const { port } = url;
  const proxy = await startProxy(() => port);
  url.port = proxy.server.address().port;
  return [proxy, url.href];
}

/** A node that reaches PostgreSQL and NATS through proxies of its own. */
class ClusterNode extends BrokerProcess {
  static async create(history, settings, env) {
    const [[database, postgres], [bus, nats]] = await Promise.all([settings.postgres, settings.nats].map(proxyFor));
    return Object.assign(new ClusterNode(history, { ...settings, postgres, nats }, env), { database, bus });
  }

  /** A node loses its commit fences with its lease, which any long enough stall can cause. */
  isExpected(line) {
    return super.isExpected(line) || line.includes('a commit fence is lost');
  }

  /** With `movesDevices`, the devices resend on other nodes what this one still holds. */
  async pause({ ms, movesDevices }, hosts) {
    void this.run.kill('SIGSTOP');
    this.isFailing = true;
    if (movesDevices) for (const host of hosts) if (host.node === this) host.network.leaveHalfOpen();
    await sleep(ms);
    void this.run.kill('SIGCONT');
    this.isFailing = false;
  }

  /** A silent cut drops the traffic and leaves the connection open, so the node goes on taking sends for a while. */
  async cutBus({ ms, isSilent }) {
    this.bus.isDown = true;
    if (isSilent) this.bus.discard();
    else this.bus.cut();
    await sleep(ms);
    this.bus.cut();
    this.bus.isDown = false;
  }

  async loseAnswers({ gapsMs }) {
    this.expectErrors(DATABASE_ERRORS);
    for (const ms of gapsMs) {
      this.database.cutInPlaceOf(endsTransaction);
      await sleep(ms);
    }
  }
}

/** Several nodes on the cluster suite's NATS, and on a PostgreSQL server of their own, which a fault may restart. */
export class Cluster extends SimulatedBroker {
  static async start(history, settings, modules, size) {
    const postgres = await startPostgres();
    onTestFinished(() => postgres.remove());
    const backends = await createClusterSettings({ postgres: postgres.url, nats: inject('cluster').nats });
    const shared = { ...settings, ...backends, leaseMs: LEASE_MS };
    const create = () => ClusterNode.create(history, shared, envWithModules(modules));
    const nodes = await Promise.all(Array.from({ length: size }, create));
    await Promise.all(nodes.map((node) => node.start()));
    return new Cluster(nodes, postgres);
  }

  constructor(nodes, postgres) {
    super(nodes);
    Object.assign(this.faults, {
      pause: (node, step, hosts) => node.pause(step, hosts),
      'cut bus': (node, step) => node.cutBus(step),
      'lost answers': (node, step) => node.loseAnswers(step),
      async 'database restart'(_node, { ms }) {
        for (const node of nodes) node.expectErrors(DATABASE_ERRORS);
        // SIGQUIT stops PostgreSQL without a checkpoint, so that it recovers as after a crash.
        await postgres.stop('SIGQUIT');
        await sleep(ms);
        await postgres.start();
      },
    });
  }
}
