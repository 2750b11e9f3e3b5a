import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { tempDir } from '../../support/deployment.js';

/** The broker looks at its disk four times a second, so this is ample even on a busy machine. */
const NOTICE_TIMEOUT_MS = 10_000;
const PROBE = { as: 'probe', conversation: 'user:nobody', type: 'probe', body: 1 };

/** The disk of a broker that is started with `module` loaded and with `env`. */
export class FillableDisk {
  #flag = join(tempDir(), 'full');
  module = new URL('fillable-disk.mjs', import.meta.url);
  env = { DISK_FULL_FILE: this.#flag };

  /** Fills the disk until the broker says that it is not ready and refuses a send, and then frees it again. */
  async fillForAWhile(history, broker) {
    const expectReadiness = async (isExpected) => {
      const deadline = performance.now() + NOTICE_TIMEOUT_MS;
      for (;;) {
        const readiness = await (await fetch(`${broker.url}/readyz`)).json();
        if (isExpected(readiness)) return;
        if (performance.now() > deadline) return history.report('disk', `/readyz says ${JSON.stringify(readiness)}`);
        await sleep(20);
      }
    };
    broker.expectErrors(/ENOSPC|the disk is nearly full/);
    writeFileSync(this.#flag, '');
    await expectReadiness(({ status, detail }) => status === 503 && detail.includes('minFreeBytes'));
    const { code = 'an answer' } = await broker.admin.messages.send(PROBE).catch((error) => error);
    if (code !== 'storage_full') history.report('disk', `a send to a full disk got ${code}`);
    rmSync(this.#flag);
    await expectReadiness(({ status }) => status === 'ok');
  }
}
