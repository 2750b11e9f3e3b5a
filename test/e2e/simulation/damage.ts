import { readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { copyFiles, journalOf } from '../../support/data-directory.js';
import { tempDir } from '../../support/deployment.js';
import { SeededRandom } from './seeded-random.js';

const stateOf = (data) => join(data, 'state.mdb');
const sizeOf = (path) => statSync(path).size;
/** The segment with the most commits, since a kill may have left a newer one that has none. */
const fullestSegment = (data) => journalOf(data).sort((a, b) => sizeOf(b) - sizeOf(a))[0];

/** The ways in which a killed broker's files are damaged. */
export const DAMAGE = {
  'emptied journal': (data) => {
    for (const path of journalOf(data)) truncateSync(path);
  },
  'cut journal': (data) => truncateSync(fullestSegment(data), sizeOf(fullestSegment(data)) >> 1),
  'truncated state file': (data) => truncateSync(stateOf(data), sizeOf(stateOf(data)) >> 1),
  'flipped bit': (data, random) => {
    const path = fullestSegment(data);
    const bytes = readFileSync(path);
    bytes[random.between(0, bytes.length - 1)] ^= 1 << random.between(0, 7);
    writeFileSync(path, bytes);
  },
};

/**
 * Kills the broker and damages its files. They are put back if the damage is refused or reported. Otherwise the run goes
 * on with the damaged files, and its checks decide whether the service was correct.
 */
export async function restartDamaged(history, broker, { fault, seed }) {
  const { data } = broker;
  await broker.stop('SIGKILL');
  const saved = copyFiles(data, tempDir());
  DAMAGE[fault](data, new SeededRandom(seed));
  // A damaged value does not stop a start, and is refused only to the call that needs it. The check finds it at once.
  const exit = await (fault === 'flipped bit' ? broker.command(['check']).exited : broker.tryToStart());
  if (exit && exit.status !== 0) {
    const { status, stderr } = exit;
    if (status !== 1 || !/restore a backup.*holdline repair/.test(stderr))
      history.report('broker', `damage ended in status ${status}, and no way out: ${stderr.slice(-1000)}`);
    for (const path of journalOf(data)) rmSync(path);
    copyFiles(saved, data);
  }
  rmSync(saved, { recursive: true });
  if (exit) await broker.start();
}
