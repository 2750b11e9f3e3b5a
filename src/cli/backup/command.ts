import type { Config } from '../../app/config.js';
import { type Flags, loadConfig } from '../../app/load-config.js';
import { StartError, withStartError } from '../../lib/start-error.js';
import { secretsSchema } from '../../platform/config/settings.js';
import { WAY_OUT } from '../../platform/store/damage.js';
import { progressPrinter } from '../progress.js';
import { backUp, type CopyCounts } from './backup.js';
import { restore } from './restore.js';

const describeCounts = ({ rows, blobs }: CopyCounts): string => `${rows} rows and ${blobs} parts of files`;

function standaloneConfig(flags: Flags): Config {
  const config = loadConfig(flags, process.env);
  if (config.postgres === undefined) return config;
  throw new StartError(
    "a cluster's data is in PostgreSQL: use its own backups, and after a restore run holdline new-epoch",
  );
}

export async function backup(file: string, flags: Flags): Promise<void> {
  const [config, show] = [standaloneConfig(flags), progressPrinter()];
  const counts = await withStartError('the backup failed', () =>
    backUp(config, file, (soFar) => show(`copied ${describeCounts(soFar)}`)),
  );
  console.log(`Backed up ${describeCounts(counts)} to ${file}. It holds messages and keys: keep it safe.`);
  if (counts.skipped > 0)
    console.log(`${counts.skipped} parts are left out, since their files were deleted during the backup.`);
  const given = secretsSchema.keyof().options.filter((name) => config[name] !== undefined);
  if (given.length > 0) console.log(`Your settings give ${given.join(' and ')}, so keep those too.`);
  if (counts.damaged > 0)
    throw new StartError(
      `the backup is written, but ${counts.damaged} of its rows are damaged, as they are in the store; ${WAY_OUT}`,
    );
}

export async function restoreBackup(file: string, flags: Flags): Promise<void> {
  const [config, show] = [standaloneConfig(flags), progressPrinter()];
  const restored = await withStartError('the restore failed', () =>
    restore(config, file, (soFar) => show(`restored ${describeCounts(soFar)}`)),
  );
  console.log(
    `Restored ${describeCounts(restored)}, as of ${new Date(restored.takenAt).toISOString()}, under a new epoch.`,
  );
  if (restored.replaced)
    console.log(`The store that was there is in ${restored.replaced}. Delete that when you no longer need it.`);
  if (restored.damaged > 0)
    throw new StartError(
      `the backup is restored, but ${restored.damaged} of its rows are damaged: run holdline repair before you start the broker, or restore an earlier backup`,
    );
}
