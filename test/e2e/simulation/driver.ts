import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { sodiumSuite } from '../../../src/lib/sodium.js';
import { startProxy } from '../../support/proxy.js';
import { pickAction } from './actions.js';
import { BrokerProcess } from './broker-process.js';
import { checkLog, checkLosses } from './check-log.js';
import { checkView } from './check-view.js';
import { DAMAGE } from './damage.js';
import { History } from './history.js';
import { RESTORE_RENAMES } from './killed-restore.js';
import { SeededRandom } from './seeded-random.js';
import { SimulatedDevice } from './simulated-device.js';
import { CHATS, chatsOf, GROUPS, HOST_USERS } from './topology.js';

/** How long the run may make no progress before it counts as stuck. */
const STALL_TIMEOUT_MS = 45_000;
/** How many sends may await their answers, counted in bursts of the largest size. */
const MAX_PENDING_BURSTS = 8;
const KILLS_PER_PROGRESS_LINE = 20;

/** Runs one simulation, and resolves with its statistics and its violations by kind. */
export async function simulate(plan) {
  const run = new Run(plan);
  const startedAt = performance.now();
  await run.execute().catch((error) => run.history.report('unexpected', error.stack));
  const { sends, counts, violations } = run.history;
  const seconds = Math.round((performance.now() - startedAt) / 1000);
  const stored = sends.reduce((sum, { members }) => sum + (members ? 1 : 0), 0);
  return {
    violations,
    stats: {
      seconds,
      sends: sends.length,
      stored,
      ...counts,
      newEpochs: run.history.newEpochs.size,
      actions: run.actions,
    },
  };
}

/**
 * A machine on which one user runs one device at a time. It has its own proxy, so its connection fails independently.
 */
class ClientHost {
  device;
  #queue;

  constructor(user, network) {
    this.user = user;
    this.network = network;
  }

  /** Runs `action` after the earlier ones, so that an action for a device that is logging in again waits for it. */
  enqueue(action) {
    this.#queue = Promise.resolve(this.#queue).then(() => action(this.device));
    return this.#queue;
  }
}

/** The broker's clock is ahead for every other stretch of this many sends, by less than the life of a token. */
const SENDS_PER_CLOCK_SHIFT = 500;
const CLOCK_SHIFT_MS = 3_600_000;

class Run {
  history = new History();
  devices = [];
  hosts = [];
  /** How many times each action has run, by name. */
  actions = {};
  /** For each group, the users who will be outside it once the membership changes in flight have been made. */
  absent = new Map(GROUPS.map((chat) => [chat, new Set()]));
  #lastChanges = new Map();
  #inFlight = new Set();
  #planned = 0;
  #clockShifts = 0;

  constructor({ seed, kills, messages, fault, damage = [], restores = 0, fullDisks = 0 }) {
    this.damage = damage;
    this.random = new SeededRandom(seed);
    this.broker = new BrokerProcess(this.history, fault);
    this.messages = messages;
    this.burst = Math.min(300, Math.max(4, Math.ceil(messages / 500)));
    // `execute` makes the last kill itself, after all the steps.
    const signals = [...Array(kills - 1).fill('SIGKILL'), ...Array(Math.floor(kills / 10) + 1).fill('SIGTERM')];
    this.stops = [...signals, ...Array(restores).fill('killed restore'), ...Array(fullDisks).fill('full disk')]
      .map((signal) => ({ signal, at: this.random.between(1, messages) }))
      .sort((a, b) => a.at - b.at);
  }

  async execute() {
    await this.#setUp();
    while (this.#planned < this.messages && !this.history.hasViolations) await this.#step();
    await this.#until('the last actions', () => this.#inFlight.size === 0);
    // After this kill, no abandoned request can still take effect. The round of sends that follows has no faults, so
    // only live delivery can carry it.
    await this.#restart('SIGKILL');
    await this.#until('the last answers', () => this.history.settled >= this.#planned);
    for (const host of this.hosts) for (const chat of chatsOf(host.user)) await this.send(host, chat, 1);
    await this.#until('the last round', () => this.history.settled >= this.#planned);
    await this.#check();
    await Promise.all(this.hosts.map(({ device }) => device.logout()));
    await this.broker.stop('SIGTERM');
  }

  addDevice(host, hasStorage) {
    host.device = new SimulatedDevice(this, host.user, host.network.url, hasStorage);
    return host.device.login();
  }

  send(host, chat, count) {
    this.#planned += count;
    return host.enqueue((device) => {
      for (let i = 0; i < count; i++) device.send(chat);
    });
  }

  /** Adds the user to the group or removes them. A group's changes are made one at a time, so their order is known. */
  toggleMembership(chat, user) {
    const { history, broker } = this;
    const isIn = this.absent.get(chat).delete(user);
    if (!isIn) this.absent.get(chat).add(user);
    const make = async () => {
      const change = { user, isIn, began: history.tick(), ended: Infinity };
      history.changes.get(chat).push(change);
      await broker.change(isIn ? 'groups.add' : 'groups.remove', { group: chat.group, members: [user] });
      change.ended = history.tick();
      history.counts.changes++;
    };
    this.#lastChanges.set(chat, Promise.resolve(this.#lastChanges.get(chat)).then(make));
    return this.#lastChanges.get(chat);
  }

  /** Lets an action run concurrently with later ones, and reports its failure as a violation. */
  runInBackground(action) {
    const watched = Promise.resolve(action)
      .catch((error) => this.history.report('unexpected', error.stack))
      .finally(() => this.#inFlight.delete(watched));
    this.#inFlight.add(watched);
  }

  async #setUp() {
    this.crypto = await sodiumSuite();
    await this.broker.start();
    for (const { group, permanentMember, otherMembers } of GROUPS) {
      await this.broker.change('groups.create', { group, members: [permanentMember, ...otherMembers] });
    }
    for (const user of HOST_USERS) this.hosts.push(new ClientHost(user, await startProxy(() => this.broker.port)));
    onTestFinished(() => Promise.all(this.devices.map((device) => device.logout())));
    for (const [i, host] of this.hosts.entries()) void this.addDevice(host, i % 2 === 0);
    await this.#until('the first logins', () => this.devices.every(({ firstLogin }) => firstLogin));
  }

  async #step() {
    const { name, action } = pickAction(this.random);
    this.#count(name);
    this.runInBackground(action(this, this.random.pick(this.hosts)));
    await nextTurn();
    await this.#until('answers', () => this.#planned - this.history.settled <= MAX_PENDING_BURSTS * this.burst);
    if (this.#planned > (this.#clockShifts + 1) * SENDS_PER_CLOCK_SHIFT) {
      this.#count('clock shift');
      await this.broker.shiftClock(++this.#clockShifts % 2 ? CLOCK_SHIFT_MS : 0);
    }
    while (this.stops[0]?.at <= this.#planned) {
      const { signal } = this.stops.shift();
      await (signal === 'full disk' ? this.#fillDisk() : this.#restart(signal));
    }
  }

  async #fillDisk() {
    this.#count('full disk');
    const filling = this.broker.fillDisk();
    for (const host of this.hosts) void this.send(host, chatsOf(host.user)[0], this.burst);
    await filling;
  }

  async #restart(signal) {
    this.#count(signal);
    if (signal === 'SIGKILL' && this.actions.SIGKILL % KILLS_PER_PROGRESS_LINE === 0) {
      console.log(`${this.actions.SIGKILL} kills, ${this.history.counts.answered} answered sends`);
    }
    // Block reconnects during the restart, since another process may take the broker's old port.
    for (const { network } of this.hosts) network.isDown = true;
    if (signal === 'killed restore')
      await this.broker.restartAfterKilledRestore(this.random.between(1, RESTORE_RENAMES));
    else await this.broker.restart(signal, signal === 'SIGKILL' ? this.#nextDamage() : undefined);
    for (const { network, device } of this.hosts) {
      network.isDown = false;
      device.skipBackoff();
    }
  }

  /** The kills take the plan's kinds of damage in turn. */
  #nextDamage() {
    const name = this.damage[this.actions.SIGKILL % this.damage.length];
    if (!name) return undefined;
    this.#count(name);
    return { apply: (data) => DAMAGE[name](data, this.random), isInRow: name === 'flipped bit' };
  }

  async #check() {
    const { history } = this;
    const logs = new Map();
    for (const chat of CHATS) logs.set(chat, await checkLog(history, this.broker, chat));
    checkLosses(history);
    let views = this.devices.flatMap((device) => [...device.views.values()]);
    const awaitedBy = (view) => checkView(history, view, logs.get(view.chat));
    const isComplete = () => {
      views = views.filter(awaitedBy);
      return views.length === 0 || history.hasViolations;
    };
    if (await this.#wait(isComplete)) return;
    for (const view of views) history.report(...awaitedBy(view));
  }

  async #until(what, isDone) {
    if (!(await this.#wait(isDone))) throw new Error(`nothing moved while the run waited for ${what}`);
  }

  /** Polls until `isDone`. Returns false only if the run stops making progress, so a slow machine does not fail it. */
  async #wait(isDone) {
    const { history } = this;
    const progress = () =>
      history.settled + history.counts.deliveries + history.counts.recalls + history.counts.changes;
    let [last, movedAt] = [progress(), performance.now()];
    while (!isDone()) {
      if (performance.now() - movedAt > STALL_TIMEOUT_MS) return false;
      await sleep(2);
      if (progress() !== last) [last, movedAt] = [progress(), performance.now()];
    }
    return true;
  }

  #count(name) {
    this.actions[name] = (this.actions[name] ?? 0) + 1;
  }
}
