// Loaded into every server under test, so that all are measured in the same way, and none outlives the bench.
import type { Usage } from './server.js';

process.on('message', () => {
  const { user, system } = process.cpuUsage();
  process.send?.({ cpuMicros: user + system } satisfies Usage);
});
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
