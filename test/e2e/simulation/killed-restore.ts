import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { envWithModules } from './broker-process.js';

/** A restore makes at least this many renames. Only a kill before the first leaves the old store in service. */
export const RESTORE_RENAMES = 8;

/**
 * Backs up a broker that is down, restores that backup, and kills the restore just before one of its renames. The next
 * start must then serve the same content, either from the old store or under a new epoch.
 */
export async function killRestore(history, broker, rename) {
  for (const name of readdirSync(broker.data)) {
    if (name.startsWith('replaced-')) rmSync(join(broker.data, name), { recursive: true });
  }
  const backup = await broker.command(['backup', 'store.backup']).exited;
  if (backup.status !== 0) return history.report('broker', `the backup failed: ${backup.stderr}`);
  history.counts.restores++;
  const { status, stderr } = await broker.command(['restore', 'store.backup'], {
    ...envWithModules([new URL('../../support/kill-at.mjs', import.meta.url)]),
    KILL_AT: `rename:${rename}`,
  }).exited;
  if (status !== null) history.report('broker', `the restore was not killed, and has status ${status}: ${stderr}`);
}
