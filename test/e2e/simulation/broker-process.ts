import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Admin } from '../../../clients/admin/src/index.js';
import { holdline } from '../../support/command.js';
import { API_KEY, BASE_SETTINGS, tempDir } from '../../support/deployment.js';

const START_TIMEOUT_MS = 40_000;

/** The limits and the recall window are lifted, so that none of them can explain a refusal or a gap. */
const SETTINGS = {
  ...BASE_SETTINGS,
  recallWindowMs: 86_400_000,
  limits: { sendsPerSecond: 0, catchUpEntries: 1_000_000_000 },
  devices: { slots: { other: 50 } },
};

/** Returns the environment variables that load modules into a process before it starts. */
export const envWithModules = (urls) => ({ NODE_OPTIONS: urls.map((url) => `--import=${url}`).join(' ') });

export const plantedModule = (fault) => new URL(`planted-faults/${fault}.mjs`, import.meta.url);

/** Runs one node, as the built command in a child process, and starts it again on the same data. */
export class BrokerProcess {
  #cwd = tempDir();
  data = join(this.#cwd, 'data');
  /** The current process. */
  run;
  /** Unset while the node is down, since another process may take its old port. */
  port;
  /** A fault is being done to this node, so the next one must wait. */
  isBusy = false;
  /** A load balancer would by now have found the node out of order. */
  isFailing = false;

  constructor(history, settings, env) {
    this.history = history;
    this.env = env;
    writeFileSync(join(this.#cwd, 'holdline.json'), JSON.stringify({ ...SETTINGS, ...settings }));
  }

  get isWell() {
    return this.port !== undefined && !this.isFailing;
  }

  get url() {
    return `http://127.0.0.1:${this.port}`;
  }

  /** Starts any command with the node's settings and data directory. */
  command(args, env) {
    return holdline([...args, '--config', 'holdline.json'], { cwd: this.#cwd, env });
  }

  async start() {
    const exit = await this.tryToStart();
    if (exit) throw new Error(`the broker did not start, status ${exit.status}: ${exit.stderr.slice(-1000)}`);
  }

  /** Resolves once the node listens, or else with the status and output of its exit. */
  async tryToStart() {
    const run = this.command(['serve'], this.env);
    const deadline = performance.now() + START_TIMEOUT_MS;
    while (!run.stdout.includes('chat bob')) {
      if (performance.now() > deadline) void run.kill('SIGKILL');
      const exit = await Promise.race([run.exited, sleep(10)]);
      if (exit) return exit;
    }
    void run.exited.then(({ status, stderr }) => {
      if (!run.isStopping)
        this.history.report('broker', `it ended by itself, status ${status}: ${stderr.slice(-1000)}`);
    });
    this.run = run;
    this.port = /listening on \S+:(\d+)/.exec(run.stdout)[1];
    this.admin = new Admin({ url: this.url, apiKey: API_KEY, retries: 0 });
    return undefined;
  }

  /** Lets the current process log the errors that match, because a fault explains them. */
  expectErrors(pattern) {
    this.run.expectedErrors = pattern;
  }

  isExpected(line) {
    return this.run.expectedErrors?.test(line);
  }

  async stop(signal) {
    const { run, history } = this;
    this.port = undefined;
    run.isStopping = true;
    const { status, stderr } = await run.kill(signal);
    if (signal === 'SIGKILL') history.counts.kills++;
    // A kill may cut the last line short.
    const lines = stderr.split('\n').slice(0, signal === 'SIGKILL' ? -1 : undefined);
    const error = lines.find((line) => line && !this.isExpected(line));
    if (error || status) history.report('broker', `status ${status} after ${signal}: ${error}`);
  }

  async restart(signal) {
    await this.stop(signal);
    await this.start();
  }
}
