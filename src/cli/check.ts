import { fork } from 'node:child_process';
import { once } from 'node:events';
import type { Flags } from '../app/load-config.js';
import { StartError } from '../lib/start-error.js';

/** These signals come from an operator, or from a system that is out of memory, so they say nothing about the store. */
const STOP_SIGNALS = ['SIGKILL', 'SIGTERM', 'SIGINT', 'SIGHUP'];

/** Runs a command in a child process, because LMDB trusts its file and a damaged one can crash the reader. */
export async function inChild(command: 'check' | 'repair', flags: Flags): Promise<void> {
  const child = fork(new URL('check-child.js', import.meta.url), [JSON.stringify(flags), command]);
  let errorMessage: string | undefined;
  child.on('message', (message: string) => {
    errorMessage = message;
  });
  const [status, signal] = await once(child, 'close');
  if (STOP_SIGNALS.includes(signal))
    throw new StartError(`the ${command} was stopped by ${signal}: see that it has enough memory, and run it again`);
  if (signal)
    throw new StartError(
      `the store is damaged: reading it ended in ${signal}; restore a backup, since holdline repair cannot read it`,
    );
  if (status !== 0) throw new StartError(errorMessage ?? `the ${command} failed`);
}
