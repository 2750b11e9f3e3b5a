import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT } from './command.js';

/** The release that writes storage format 1. */
const COMMIT = '3fb98a4';

const run = promisify(execFile);

/** Builds the first release from the git history, with this checkout's packages. `root` is the build's directory. */
export async function buildReleased() {
  const root = mkdtempSync(join(tmpdir(), 'holdline-released-'));
  const remove = () => rmSync(root, { recursive: true, force: true });
  try {
    await run('git', ['archive', '--output', join(root, 'source.tar'), COMMIT], { cwd: ROOT }).catch((cause) => {
      throw new Error(`this test needs the commit ${COMMIT}: use a full clone, or git fetch --unshallow`, { cause });
    });
    await run('tar', ['-xf', 'source.tar'], { cwd: root });
    symlinkSync(join(ROOT, 'node_modules'), join(root, 'node_modules'));
    await run(join(ROOT, 'node_modules/.bin/tsc'), ['--noCheck'], { cwd: root });
    return { root, remove };
  } catch (error) {
    remove();
    throw error;
  }
}
