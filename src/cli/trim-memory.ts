import { getHeapStatistics } from 'node:v8';

const CHECK_INTERVAL_MS = 250;
/** The process counts as quiet after this many checks in a row at which its event loop was all but idle. */
const QUIET_CHECKS = 2;
const QUIET_UTILISATION = 0.05;
const MB = 1024 * 1024;
const MIN_GROWTH_BYTES = 32 * MB;
/** The collection stops the process for a time that grows with the heap, so a larger heap is left to V8. */
const MAX_HEAP_BYTES = 160 * MB;
const MIN_INTERVAL_MS = 10_000;

/**
 * Gives memory back to the system as soon as the process is quiet after a burst, such as a reconnect storm. Left alone,
 * V8 keeps its enlarged young generation and the burst's garbage for up to a minute.
 */
export function trimMemoryWhenQuiet(minIntervalMs = MIN_INTERVAL_MS): void {
  let lastUtilisation = performance.eventLoopUtilization();
  let quietChecks = 0;
  // The start-up counts as a burst too.
  let lowestBytes = 0;
  // A collection also drops compiled code, which a broker that has only just started is about to need.
  let trimmedAt = performance.now();
  const check = async (): Promise<void> => {
    const { utilization } = performance.eventLoopUtilization(lastUtilisation);
    lastUtilisation = performance.eventLoopUtilization();
    quietChecks = utilization < QUIET_UTILISATION ? quietChecks + 1 : 0;
    if (quietChecks < QUIET_CHECKS || performance.now() - trimmedAt < minIntervalMs) return;
    const { total_physical_size: bytes, used_heap_size: usedBytes } = getHeapStatistics();
    lowestBytes = Math.min(lowestBytes, bytes);
    if (bytes - lowestBytes < MIN_GROWTH_BYTES || usedBytes > MAX_HEAP_BYTES) return;
    [trimmedAt, lowestBytes] = [performance.now(), Infinity];
    await collectGarbage();
  };
  // A build of Node without the inspector cannot collect, and is left to V8.
  setInterval(() => check().catch(() => {}), CHECK_INTERVAL_MS).unref();
}

/** Only the inspector offers a collection that also shrinks the heap. The session is in-process, and opens no port. */
async function collectGarbage(): Promise<void> {
  const { Session } = await import('node:inspector/promises');
  const session = new Session();
  session.connect();
  await session.post('HeapProfiler.collectGarbage').finally(() => session.disconnect());
}
