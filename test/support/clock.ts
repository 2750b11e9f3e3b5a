import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { tempDir } from './deployment.js';

/** The clock of the broker processes that are started with `env`. */
export class ShiftedClock {
  #file = join(tempDir(), 'shift');
  module = new URL('shifted-clock.mjs', import.meta.url);
  env = { NODE_OPTIONS: `--import=${this.module}`, CLOCK_SHIFT_FILE: this.#file };

  constructor() {
    writeFileSync(this.#file, '0');
  }

  /** Sets the clock `ms` ahead of the true time, for the running broker `run` and for those that start later. */
  async shift(run, ms) {
    writeFileSync(this.#file, String(ms));
    const printed = run.stdout.length;
    void run.kill('SIGUSR2');
    await expect.poll(() => run.stdout.slice(printed), { interval: 5 }).toContain(`clock shifted by ${ms} ms`);
  }
}
