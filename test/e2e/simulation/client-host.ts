import { startProxy } from '../../support/proxy.js';
import { SimulatedDevice } from './simulated-device.js';
import { HOST_USERS, homeOf } from './topology.js';

/**
 * A machine on which one user runs one device at a time. It has its own proxy, so its connection fails independently.
 */
export class ClientHost {
  device;
  /** The node of the latest connection. */
  node;
  #queue;

  static async start(run, number) {
    const host = new ClientHost(run, HOST_USERS[number]);
    const home = homeOf(number, run.broker.nodes.length);
    host.home = run.broker.nodes[home];
    host.network = await startProxy(() => {
      host.node = run.broker.nodeFor(home);
      return host.node?.port;
    });
    host.addDevice(number % 2 === 0);
    return host;
  }

  constructor(run, user) {
    this.run = run;
    this.user = user;
  }

  addDevice(hasStorage) {
    this.device = new SimulatedDevice(this.run, this.user, this.network.url, hasStorage);
    this.device.login();
  }

  /** Runs `action` after the earlier ones, so that an action for a device that is logging in again waits for it. */
  enqueue(action) {
    this.#queue = Promise.resolve(this.#queue).then(() => action(this.device));
    return this.#queue;
  }

  /** Resolves with the records of the sends, once they are in the device's outbox. */
  send(chat, count, pushesFirst = false) {
    this.run.history.requested += count;
    return this.enqueue((device) => Array.from({ length: count }, (_, i) => device.send(chat, pushesFirst && i === 0)));
  }

  /** Reconnects at once after a fault. A host that had moved to another node comes back when its own is well. */
  reconnect() {
    if (this.node !== this.home && this.home.isWell) this.network.cut();
    this.device.skipBackoff();
  }
}
