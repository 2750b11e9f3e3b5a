import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';

/**
 * Starts a TCP proxy that injects network faults. It calls `portOf` for each connection, so it follows a broker that
 * restarts on another port. While that gives no port, connections are refused.
 */
export async function startProxy(portOf) {
  const proxy = new FaultProxy(portOf);
  await once(proxy.server.listen(0, '127.0.0.1'), 'listening');
  proxy.url = `ws://127.0.0.1:${proxy.server.address().port}/ws`;
  onTestFinished(() => {
    proxy.server.close();
    proxy.cut();
  });
  return proxy;
}

class FaultProxy {
  links = new Set();
  /** How many connections have been tried. */
  attempts = 0;
  bytesDown = 0;
  isDown = false;
  /** A pause after each chunk on its way to a device. */
  throttleMs = 0;
  /** A pause before each chunk, in both directions. */
  delayMs = 0;

  constructor(portOf) {
    this.server = createServer({ noDelay: true }, (device) => {
      this.attempts++;
      const port = this.isDown ? undefined : portOf();
      if (port === undefined) return device.destroy();
      const broker = connect({ port, host: '127.0.0.1', noDelay: true });
      const link = { device, broker, discards: new Set(), stalls: {} };
      this.links.add(link);
      void this.#forward(link, 'up', device, broker);
      void this.#forward(link, 'down', broker, device);
    });
  }

  /** Silently drops the traffic of the open connections, and even their closing. Later connections work. */
  discard(...directions) {
    for (const link of this.links) link.discards = new Set(directions.length > 0 ? directions : ['up', 'down']);
  }

  /** Holds back one direction of the open connections for `ms`, and then lets all of that traffic through. */
  stall(direction, ms) {
    const over = sleep(ms);
    for (const link of this.links) link.stalls[direction] = over;
    return over;
  }

  /** Closes the open connections on the devices' side only, so that the broker's sockets still look alive. */
  leaveHalfOpen() {
    this.discard();
    for (const { device } of this.links) device.destroy();
  }

  cut() {
    for (const { device, broker } of this.links) {
      device.destroy();
      broker.destroy();
    }
    this.links.clear();
  }

  /** Cuts each open connection in place of passing down its next chunk that matches. What went up has arrived. */
  cutInPlaceOf(matches) {
    for (const link of this.links) link.isLost = matches;
  }

  goDown() {
    this.isDown = true;
    this.cut();
  }

  async #forward(link, direction, from, to) {
    from.on('error', () => {});
    try {
      for await (const chunk of from) {
        if (this.delayMs > 0) await sleep(this.delayMs);
        if (link.stalls[direction]) await link.stalls[direction];
        if (direction === 'down' && link.isLost?.(chunk)) break;
        if (direction === 'down') this.bytesDown += chunk.length;
        if (!link.discards.has(direction)) await new Promise((written) => to.write(chunk, written));
        if (direction === 'down' && this.throttleMs > 0) await sleep(this.throttleMs);
      }
    } catch {
      // Treat a connection reset as a normal close.
    }
    if (link.discards.has(direction)) return;
    to.end();
    this.links.delete(link);
  }
}
