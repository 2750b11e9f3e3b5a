import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { bounds, CHUNK_BOUND } from '../../../protocol/bounds.js';
import { methods } from '../../../protocol/methods.js';
import { deployWithHeapLimit } from '../../support/heap-limit.js';

/** Far more than a chunk takes, since the machine may be busy. The bound of a chunk is the exact check. */
const BYSTANDER_WAIT_MS = 5000;
const BYSTANDER_PAUSE_MS = 20;

/** Starts the built broker with a small heap and the meter, and with more modules loaded into it if any are given. */
export async function deployMetered(settings, ...modules) {
  const imports = ['meter.mjs', ...modules].map((file) => `--import=${new URL(file, import.meta.url)}`);
  const deployment = await deployWithHeapLimit(settings, imports);
  const { run } = deployment;
  const [sender, reader] = await Promise.all([deployment.online('bystander-1'), deployment.online('bystander-2')]);
  let readings = 0;

  async function readMeter() {
    const pattern = new RegExp(`^meter ${++readings} (.*)\\n`, 'm');
    run.stdin.write(`${readings}\n`);
    await expect.poll(() => pattern.test(run.stdout), { interval: 5, timeout: 300_000 }).toBe(true);
    return JSON.parse(pattern.exec(run.stdout)[1]);
  }

  /** Has two other users chat until `work` has settled, and returns the longest wait for a message. */
  async function chatDuring(work) {
    let [isDone, longest] = [false, 0];
    const end = () => {
      isDone = true;
    };
    work.then(end, end);
    do {
      const startedAt = performance.now();
      const { id } = await sender.say('user:bystander-2', 'hi', { push: false });
      await reader.next('message', (message) => message.id === id);
      longest = Math.max(longest, performance.now() - startedAt);
      await sleep(BYSTANDER_PAUSE_MS);
    } while (!isDone);
    return longest;
  }

  /**
   * Makes a call and waits for the background work that it starts. Returns a line for each way in which it has broken
   * its method's bound. `passesOver` says that the call was chosen to pass over many rows, and `calls` how many run at once.
   */
  async function faultsOf(name, call, { passesOver = false, calls = 1 } = {}) {
    await readMeter();
    const faults = [];
    const measuring = call()
      .catch((error) =>
        faults.push(`it was refused: ${error.code} ${error.message}. Give it params that work in cases.ts`),
      )
      .then(readMeter);
    const waitMs = await chatDuring(measuring).catch((cause) => {
      throw new Error(`the broker stopped serving during ${name}: ${run.stderr.slice(-2000)}`, { cause });
    });
    const most = await measuring;
    if (process.env.VERBOSE) console.log(name, JSON.stringify({ ...most, waitMs: Math.round(waitMs) }));
    const bound = bounds[methods[name].bound];
    const chunk = { rows: calls * CHUNK_BOUND.rows, bytes: calls * CHUNK_BOUND.bytes };
    const allowed = { call: passesOver && bound.passesOver ? undefined : bound.call, chunk };
    for (const [part, limit] of Object.entries(allowed)) {
      for (const unit of Object.keys(limit ?? {}).filter((unit) => most[part][unit] > limit[unit]))
        faults.push(`one ${part} touched ${most[part][unit]} ${unit}, and its bound is ${limit[unit]}`);
    }
    if (waitMs > BYSTANDER_WAIT_MS) faults.push(`a bystander waited ${Math.round(waitMs)} ms`);
    return faults.map((fault) => `${name}: ${fault}`);
  }

  return { ...deployment, faultsOf };
}
