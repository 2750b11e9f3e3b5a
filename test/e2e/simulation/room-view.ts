import { nameOf } from './history.js';
import { ROOM } from './topology.js';

/** Records what one device received in the room. Delivery there is best effort, so a missing message is no violation. */
export class RoomView {
  /** When the current connection joined the room. */
  joinedAt = Infinity;
  /** Each send that arrived, with the number of the device's connection at the time. */
  arrivals = [];

  constructor(history, device) {
    this.history = history;
    this.device = device;
  }

  message(message) {
    const send = this.history.identify(message, ROOM, this.device.id);
    if (send) this.arrivals.push({ send, connection: this.device.connections });
  }

  has(wanted) {
    return wanted.device === this.device || this.arrivals.findLast(({ send }) => send === wanted) !== undefined;
  }

  /**
   * Checks that what a device sent on one connection arrived in order, and nothing twice. In a cluster that holds only
   * within one connection of the receiver, because another node may have the room's recent messages in another order.
   */
  check(isCluster) {
    const { history, device } = this;
    const lastKeys = new Map();
    for (const { send, connection } of this.arrivals) {
      const stream = `${send.device.id} ${send.connection} ${isCluster ? connection : ''}`;
      const lastKey = lastKeys.get(stream);
      if (send.key <= lastKey) history.report('room', `${device.id} got ${nameOf(send)} after send ${lastKey}`);
      lastKeys.set(stream, send.key);
      if (send.device === device) history.report('room', `${nameOf(send)} came back to its sender`);
      if (send.state === 'refused') history.report('refusal', `${nameOf(send)} was refused, yet reached ${device.id}`);
    }
  }
}
