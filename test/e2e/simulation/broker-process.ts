import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Admin } from '../../../clients/admin/src/index.js';
import { ShiftedClock } from '../../support/clock.js';
import { holdline, serve } from '../../support/command.js';
import { copyFiles, journalOf } from '../../support/data-directory.js';
import { API_KEY, BASE_SETTINGS, tempDir } from '../../support/deployment.js';
import { FillableDisk } from './full-disk.js';
import { killRestore } from './killed-restore.js';

const ATTEMPTS = 100;

/** The limits and the recall window are lifted, so that none of them can explain a refusal or a gap. */
const SETTINGS = {
  ...BASE_SETTINGS,
  recallWindowMs: 86_400_000,
  limits: { sendsPerSecond: 0, catchUpEntries: 1_000_000_000 },
  devices: { slots: { other: 50 } },
};

/** Returns the environment variables that load a module of `planted-faults/` into the broker before it starts. */
export const envWithFault = (fault) =>
  fault && { NODE_OPTIONS: `--import=${new URL(`planted-faults/${fault}.mjs`, import.meta.url)}` };

/** Runs the built command in a child process, and restarts it on the same data directory. */
export class BrokerProcess {
  #cwd = tempDir();
  #run;
  admin;
  data = join(this.#cwd, 'data');
  #ready;
  #calls = 0;
  #clock = new ShiftedClock();
  #disk = new FillableDisk();

  constructor(history, fault) {
    this.history = history;
    const { NODE_OPTIONS } = envWithFault(fault) ?? this.#clock.env;
    this.hasFault = fault !== undefined;
    this.env = { ...this.#clock.env, ...this.#disk.env, NODE_OPTIONS: `${NODE_OPTIONS} --import=${this.#disk.module}` };
    writeFileSync(join(this.#cwd, 'holdline.json'), JSON.stringify(SETTINGS));
  }

  get port() {
    return this.#run.port;
  }

  get url() {
    return `http://127.0.0.1:${this.port}`;
  }

  /** Starts another command with the broker's settings and data directory. */
  command(args, env) {
    return holdline([...args, '--config', 'holdline.json'], { cwd: this.#cwd, env });
  }

  /** Lets the running process log the errors that match, because a fault explains them. */
  expectErrors(pattern) {
    this.#run.expectedErrors = pattern;
  }

  fillDisk() {
    return this.#disk.fillForAWhile(this.history, this);
  }

  restartAfterKilledRestore(rename) {
    this.#ready = this.stop('SIGKILL')
      .then(() => killRestore(this.history, this, rename))
      .then(() => this.#start());
    return this.#ready;
  }

  start() {
    this.#ready = this.#start();
    return this.#ready;
  }

  /** `damage` is done to the data directory while the broker is down. */
  restart(signal, damage) {
    this.#ready = this.stop(signal).then(() => (damage ? this.#startDamaged(damage) : this.#start()));
    return this.#ready;
  }

  async stop(signal) {
    const run = this.#run;
    run.isStopping = true;
    const { status, stderr } = await run.kill(signal);
    const error = stderr.split('\n').find((line) => line && !run.expectedErrors?.test(line));
    if (error || status) this.history.report('broker', `status ${status} after ${signal}: ${error}`);
  }

  /** Sets the broker's clock `ms` ahead of the true time. A broker with a planted fault keeps the true time. */
  async shiftClock(ms) {
    if (!this.hasFault) await this.#clock.shift(this.#run, ms);
  }

  /** Calls a method as an app server, retrying under one idempotency key until the broker answers. */
  async change(method, params) {
    const idempotencyKey = `call-${this.#calls++}`;
    for (let attempt = 1; ; attempt++) {
      await this.#ready;
      try {
        return await this.admin.call(method, params, { idempotencyKey });
      } catch (error) {
        if (!error.retryable || attempt === ATTEMPTS) throw error;
        await sleep(20);
      }
    }
  }

  /** Iterates over every log entry of a conversation that the user `as` can see. */
  read(as, conversation) {
    return this.admin.items('messages.changes', { as, conversation, after: 0 });
  }

  /**
   * Damages the files, and puts them back if the damage is refused or reported. Otherwise the run goes on with the
   * damaged files, and its checks decide whether the service was correct.
   */
  async #startDamaged({ apply, isInRow }) {
    const { data } = this;
    const saved = copyFiles(data, tempDir());
    apply(data);
    // A damaged value does not stop a start, and is refused only to the call that needs it. The check finds it at once.
    const run = holdline([isInRow ? 'check' : 'serve', '--port', '0', '--config', 'holdline.json'], {
      cwd: this.#cwd,
      env: this.env,
    });
    const ended = run.exited.then(() => true);
    while (!run.stdout.includes('chat bob') && !(await Promise.race([ended, sleep(10)])));
    if (run.stdout.includes('chat bob'))
      return this.#adopt(Object.assign(run, { port: /listening on \S+:(\d+)/.exec(run.stdout)[1] }));
    const { status, stderr } = await run.exited;
    if (status !== 0) {
      if (status !== 1 || !/restore a backup.*holdline repair/.test(stderr))
        this.history.report('broker', `damage ended in status ${status}, and no way out: ${stderr.slice(-1000)}`);
      for (const path of journalOf(data)) rmSync(path);
      copyFiles(saved, data);
    }
    return this.#start();
  }

  async #start() {
    this.#adopt(await serve({ cwd: this.#cwd, env: this.env }, '--config', 'holdline.json'));
  }

  #adopt(run) {
    void run.exited.then(({ status, stderr }) => {
      if (!run.isStopping)
        this.history.report('broker', `it ended by itself, status ${status}: ${stderr.slice(-1000)}`);
    });
    this.#run = run;
    this.admin = new Admin({ url: this.url, apiKey: API_KEY, retries: 0 });
  }
}
