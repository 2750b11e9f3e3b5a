import { ShiftedClock } from '../../support/clock.js';
import { BrokerProcess, envWithModules } from './broker-process.js';
import { DAMAGE, restartDamaged } from './damage.js';
import { FillableDisk } from './full-disk.js';
import { killRestore } from './killed-restore.js';
import { SimulatedBroker } from './simulated-broker.js';

/** This is less than the life of a token. */
const CLOCK_SHIFT_MS = 3_600_000;

/** One broker on its own data directory, with the faults of its disk and clock. */
export class SingleBroker extends SimulatedBroker {
  #clock = new ShiftedClock();
  #isClockAhead = false;

  static async start(history, settings, modules) {
    const broker = new SingleBroker(history, settings, modules);
    await broker.nodes[0].start();
    return broker;
  }

  constructor(history, settings, modules) {
    super([]);
    const disk = new FillableDisk();
    const env = { ...this.#clock.env, ...disk.env, ...envWithModules([...modules, this.#clock.module, disk.module]) };
    this.nodes.push(new BrokerProcess(history, settings, env));
    for (const damage of Object.keys(DAMAGE)) this.faults[damage] = (node, step) => restartDamaged(history, node, step);
    Object.assign(this.faults, {
      'clock shift': () => this.#shiftClock(),
      'full disk': (node) => disk.fillForAWhile(history, node),
      async 'killed restore'(node, { rename }) {
        await node.stop('SIGKILL');
        await killRestore(history, node, rename);
        await node.start();
      },
    });
  }

  /** The run ends with the clock ahead, because a job that was added while it was ahead is not due before then. */
  async restartAll() {
    if (!this.#isClockAhead) await this.#shiftClock();
    await super.restartAll();
  }

  #shiftClock() {
    this.#isClockAhead = !this.#isClockAhead;
    return this.#clock.shift(this.nodes[0].run, this.#isClockAhead ? CLOCK_SHIFT_MS : 0);
  }
}
