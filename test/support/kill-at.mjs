// Loaded into a broker of either release with --import. It kills the process just before its Nth write of one kind, as
// the variable KILL_AT says: `batch:3` is the third batch of LMDB writes, `query:3` is the third PostgreSQL query, and
// `rename:3` is the third rename of a file. The count starts at once, or if KILL_WHEN_STOPPING is set, at SIGTERM.

import { EventEmitter } from 'node:events';
import { promises } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import pg from 'pg';

const [kind, number] = process.env.KILL_AT.split(':');
let left = process.env.KILL_WHEN_STOPPING ? Infinity : Number(number);
process.on('SIGTERM', () => {
  left = Number(number);
});

function countCalls(object, method) {
  const original = object[method];
  object[method] = function (...args) {
    if (--left === 0) process.kill(process.pid, 'SIGKILL');
    return original.apply(this, args);
  };
}

if (kind === 'query') countCalls(pg.Client.prototype, 'query');
else if (kind === 'rename') {
  countCalls(promises, 'rename');
  syncBuiltinESMExports();
} else {
  // Each LMDB environment has a class of its own, which extends EventEmitter, so it is wrapped as it is made.
  const { init } = EventEmitter;
  EventEmitter.init = function (...args) {
    if (typeof this.batch === 'function') countCalls(this, 'batch');
    return init.apply(this, args);
  };
}
