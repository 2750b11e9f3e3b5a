import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export interface Usage {
  /** The user and system CPU time of all threads. */
  cpuMicros: number;
  residentBytes: number;
  /** Resident memory without the pages of mapped files, which the kernel can reclaim. */
  anonymousBytes: number;
}

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

/** Pins this process, which generates the load, to every core but the servers' core 0. Returns false if it cannot. */
export function pinLoad(): boolean {
  const cores = availableParallelism();
  return cores > 1 && spawnSync('taskset', ['-apc', `1-${cores - 1}`, String(process.pid)]).status === 0;
}

export function pinnedCommand(command: string[], isPinned: boolean): [program: string, args: string[]] {
  const [program, ...args] = isPinned ? ['taskset', '-c', '0', ...command] : command;
  return [program as string, args];
}

/**
 * Creates a scratch directory under `build/`. The system's temporary directory may be in memory, where a flush to disk
 * costs nothing.
 */
export function makeScratchDirectory(): string {
  mkdirSync('build', { recursive: true });
  return mkdtempSync(resolve('build', 'bench-'));
}

/** A server under test, in a process of its own. */
export class ServerProcess {
  readonly #exited: Promise<unknown>;

  private constructor(
    private readonly child: ChildProcess,
    readonly port: number,
  ) {
    this.#exited = new Promise((resolve) => child.once('exit', resolve));
  }

  /** Starts a server script, which must print its address at the end of its first line of output. */
  static async start(script: string, args: string[], isPinned: boolean): Promise<ServerProcess> {
    const node = [process.execPath, '--import', new URL('probe.js', import.meta.url).href, pathOf(script), ...args];
    const child = spawn(...pinnedCommand(node, isPinned), { stdio: ['ignore', 'pipe', 'inherit', 'ipc'] });
    for await (const line of createInterface({ input: child.stdout as NodeJS.ReadableStream })) {
      return new ServerProcess(child, Number(/:(\d+)$/.exec(line)?.[1]));
    }
    throw new Error(`${script} did not start`);
  }

  async usage(): Promise<Usage> {
    this.child.send('usage');
    const answer = await Promise.race([once(this.child, 'message'), this.#exited]);
    if (!Array.isArray(answer)) throw new Error('the server has ended by itself');
    return answer[0];
  }

  /** Stops the process with SIGSTOP for a while. */
  async pause(ms: number): Promise<void> {
    this.child.kill('SIGSTOP');
    await sleep(ms);
    this.child.kill('SIGCONT');
  }

  async stop(signal: NodeJS.Signals = 'SIGKILL'): Promise<void> {
    this.child.kill(signal);
    await this.#exited;
  }
}
