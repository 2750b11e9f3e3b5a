import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { sodiumSuite } from '../../../src/lib/sodium.js';
import { ACTIONS } from './actions.js';
import { AppServer } from './app-server.js';
import { plantedModule } from './broker-process.js';
import { checkLog, checkLosses } from './check-log.js';
import { checkView } from './check-view.js';
import { ClientHost } from './client-host.js';
import { Cluster } from './cluster.js';
import { History, nameOf } from './history.js';
import { burstOf, makePlan } from './plan.js';
import { PushVendor } from './push-vendor.js';
import { SingleBroker } from './single-broker.js';
import { CHATS, chatsOf, HOST_USERS, ROOM } from './topology.js';

/** How long the run may make no progress before it counts as stuck. */
const STALL_TIMEOUT_MS = 45_000;

/** How many sends may await their answers, counted in bursts of the largest size. */
const MAX_PENDING_BURSTS = 8;
/** A room may lose messages even without a fault, as while its nodes subscribe, so it gets several rounds. */
const ROOM_ROUNDS = 5;
const ROOM_ROUND_MS = 2000;
const KILLS_PER_PROGRESS_LINE = 20;

/**
 * Runs one simulation, and resolves with the finished `Run`. The settings are those of `makePlan`, with the names of the
 * `planted` faults, and `patienceMs`, for which a delivery that is due is awaited.
 */
export async function simulate(settings) {
  const run = new Run(settings);
  await run.execute();
  return run;
}

class Run {
  history = new History();
  devices = [];
  hosts = [];
  #inFlight = new Set();
  #faultsOver = 0;
  #answeredByLastFault = 0;
  #seconds = 0;

  constructor({ planted = [], patienceMs = STALL_TIMEOUT_MS, ...plan }) {
    Object.assign(this, { plan, planted, patienceMs });
  }

  get stats() {
    const { sends, counts, newEpochs, steps } = this.history;
    const stepCounts = {};
    for (const { action, fault, name = action ?? fault ?? 'lull' } of steps)
      stepCounts[name] = (stepCounts[name] ?? 0) + 1;
    return {
      seconds: this.#seconds,
      sends: sends.length,
      stored: sends.reduce((sum, { members }) => sum + (members ? 1 : 0), 0),
      ...counts,
      roomDeliveries: this.devices.reduce((sum, { room }) => sum + room.arrivals.length, 0),
      pushes: this.vendor.pushes.length,
      newEpochs: newEpochs.size,
      steps: stepCounts,
    };
  }

  async execute() {
    const startedAt = performance.now();
    try {
      await this.#setUp();
      for (const step of makePlan(this.plan)) if (!this.history.hasViolations) await this.#take(step);
      await this.#finish();
      await this.#check();
    } catch (error) {
      this.history.report('unexpected', error.stack);
    }
    await this.#tearDown();
    this.#seconds = Math.round((performance.now() - startedAt) / 1000);
  }

  /** Lets an action run concurrently with later ones, and reports its failure as a violation. */
  runInBackground(action) {
    const watched = Promise.resolve(action)
      .catch((error) => this.history.report('unexpected', error.stack))
      .finally(() => this.#inFlight.delete(watched));
    this.#inFlight.add(watched);
  }

  async #setUp() {
    const { history, plan } = this;
    this.crypto = await sodiumSuite();
    this.vendor = await PushVendor.start();
    const [settings, modules] = [{ push: this.vendor.settings }, this.planted.map(plantedModule)];
    this.broker = await (plan.nodes > 1 ? Cluster : SingleBroker).start(history, settings, modules, plan.nodes);
    this.appServer = new AppServer(history, this.broker);
    await this.appServer.createConversations();
    for (const number of HOST_USERS.keys()) this.hosts.push(await ClientHost.start(this, number));
    onTestFinished(() => Promise.all(this.devices.map((device) => device.logout())));
    await this.vendor.registerPhones(this.hosts[0].network.url);
    await this.#untilJoined();
  }

  async #take(step) {
    const { history, broker, hosts } = this;
    // Without an answer since the last fault, a kill could hit a broker that no device has reached yet.
    const isServing = () => history.pending === 0 || history.counts.answered > this.#answeredByLastFault;
    if (step.fault) await this.#until('an earlier fault', () => broker.isFreeFor(step) && isServing());
    history.steps.push({ began: history.tick(), ...step });
    if (step.isLull) await this.#lull();
    else this.runInBackground(step.fault ? this.#inject(step) : ACTIONS[step.action](this, hosts[step.host], step));
    await nextTurn();
    await this.#until('answers', () => history.pending <= MAX_PENDING_BURSTS * burstOf(this.plan.messages));
  }

  async #inject(step) {
    const { counts } = this.history;
    await this.broker.inject(step, this.hosts);
    this.#faultsOver++;
    this.#answeredByLastFault = counts.answered;
    for (const host of this.hosts) host.reconnect();
    if (step.fault === 'kill' && counts.kills % KILLS_PER_PROGRESS_LINE === 0) {
      console.log(`${counts.kills} kills, ${counts.answered} answered sends`);
    }
  }

  /** Lets the faults end, and checks that the last answered messages arrive with no later one to prompt them. */
  async #lull() {
    await this.#until('a lull', () => this.#inFlight.size === 0 && this.history.pending === 0);
    await this.#awaitDelivery(() => {
      const view = this.hosts.flatMap(({ device }) => [...device.views.values()]).find(({ awaited }) => awaited);
      return view && ['missing', `in a lull, ${view.device.id} lacks ${nameOf(view.awaited)}`];
    });
  }

  /** Ends with a kill, and then with rounds of sends that have no faults, so only live delivery can carry them. */
  async #finish() {
    const { history, hosts } = this;
    await this.#until('the last actions', () => this.#inFlight.size === 0);
    await this.broker.restartAll();
    for (const host of hosts) host.reconnect();
    await this.#until('the last answers', () => history.pending === 0);
    await this.#untilJoined();
    for (const host of hosts) for (const chat of chatsOf(host.user)) await host.send(chat, 1, true);
    await this.#sendRoundsToRoom();
    await this.#until('the last round', () => history.pending === 0);
  }

  async #sendRoundsToRoom() {
    for (let round = 0; round < ROOM_ROUNDS; round++) {
      const sends = (await Promise.all(this.hosts.map((host) => host.send(ROOM, 1)))).flat();
      const isComplete = () => this.hosts.every(({ device }) => sends.every((send) => device.room.has(send)));
      if (await this.#wait(isComplete, ROOM_ROUND_MS)) return;
    }
    this.history.report('room', `none of ${ROOM_ROUNDS} rounds without faults reached every device`);
  }

  async #check() {
    const { history, devices } = this;
    const check = async (chat) => [chat, await checkLog(history, this.appServer.pagesOf(chat), chat)];
    const logs = new Map(await Promise.all(CHATS.map(check)));
    checkLosses(history);
    for (const { room } of devices) room.check(this.plan.nodes > 1);
    let views = devices.flatMap((device) => [...device.views.values()]);
    const awaitedBy = (view) => checkView(history, view, logs.get(view.chat));
    await this.#awaitDelivery(() => {
      views = views.filter(awaitedBy);
      return views[0] && awaitedBy(views[0]);
    });
    await this.#awaitDelivery(() => this.vendor.check(history, logs));
  }

  async #tearDown() {
    const { broker } = this;
    await Promise.all(this.devices.map((device) => device.logout()));
    if (!broker) return;
    await this.#wait(() => broker.isFreeFor({}));
    await Promise.all(broker.nodes.filter(({ port }) => port).map((node) => node.stop('SIGTERM')));
  }

  #untilJoined() {
    return this.#until('the joins', () => this.hosts.every(({ device }) => device.room.joinedAt < Infinity));
  }

  /** `findLacking` returns the violation that a later delivery could put right, if there is one. */
  async #awaitDelivery(findLacking) {
    if (!(await this.#wait(() => !findLacking(), this.patienceMs, 20))) this.history.report(...findLacking());
  }

  async #until(what, isDone) {
    if (!(await this.#wait(isDone))) throw new Error(`nothing moved while the run waited for ${what}`);
  }

  /** Polls until `isDone`. Returns false only if the run stops making progress, so a slow machine does not fail it. */
  async #wait(isDone, timeoutMs = STALL_TIMEOUT_MS + this.history.longestOutageMs, intervalMs = 2) {
    const progress = () =>
      Object.values(this.history.counts).reduce(
        (sum, count) => sum + count,
        this.#faultsOver + this.vendor.pushes.length,
      );
    let [last, movedAt] = [progress(), performance.now()];
    while (!isDone()) {
      if (performance.now() - movedAt > timeoutMs) return false;
      await sleep(intervalMs);
      if (progress() !== last) [last, movedAt] = [progress(), performance.now()];
    }
    return true;
  }
}
