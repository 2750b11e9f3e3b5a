import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { ROOT } from '../support/command.js';

// V8's own memory reducer is turned off, so nothing else would ever shrink the heap.
const PROGRAM = `
  import { setTimeout as sleep } from 'node:timers/promises';
  import { getHeapStatistics } from 'node:v8';
  import { trimMemoryWhenQuiet } from '${pathToFileURL(join(ROOT, 'dist/src/cli/trim-memory.js'))}';
  const heapBytes = () => getHeapStatistics().total_physical_size;
  globalThis.burst = Array.from({ length: 1_000_000 }, (_, n) => ({ n }));
  globalThis.burst = undefined;
  const peak = heapBytes();
  trimMemoryWhenQuiet(0);
  for (let waits = 0; waits < 100 && heapBytes() > peak / 3; waits++) await sleep(300);
  console.log(heapBytes() / peak);
`;

test('a process that is quiet after a burst gives the memory back', async () => {
  const args = ['--no-memory-reducer', '--input-type=module', '--eval', PROGRAM];
  expect(Number((await promisify(execFile)(process.execPath, args)).stdout)).toBeLessThanOrEqual(1 / 3);
});
