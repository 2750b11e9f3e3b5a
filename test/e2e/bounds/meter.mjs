// Loaded into a broker with `--import`, this counts the rows and bytes that it reads and writes. For each line on stdin
// it waits until the store is quiet, and then prints what it has counted since the last.
import { AsyncLocalStorage } from 'node:async_hooks';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { pack } from 'msgpackr';
import { MethodTable } from '../../../dist/src/core/method-table.js';
import { Turns } from '../../../dist/src/lib/turns.js';
import { Store } from '../../../dist/src/platform/store/store.js';

const QUIET_MS = 30;

const nothing = () => ({ rows: 0, bytes: 0 });
const larger = (a, b) => ({ rows: Math.max(a.rows, b.rows), bytes: Math.max(a.bytes, b.bytes) });
const isBystander = (text) => String(text).includes('bystander');

/** The work of the call that is running, until its handler returns. */
const calls = new AsyncLocalStorage();
/** The most work of one call, and the most of one chunk, whoever did it. */
let most = { call: nothing(), chunk: nothing() };
let turn;
let touched = 0;
let committing = 0;

function endChunk() {
  if (turn) most.chunk = larger(most.chunk, turn);
  turn = undefined;
}

// Work that offers other work its turn goes on in the same one while its slice of time lasts. How many chunks fit in a
// slice depends on the machine, so each is counted alone.
const { next } = Turns.prototype;
Turns.prototype.next = function () {
  return next.call(this).then(endChunk);
};

function count(call, rows, bytes) {
  if (rows === 0) return;
  touched += rows;
  if (!turn) {
    turn = nothing();
    setImmediate(endChunk);
  }
  for (const work of call ? [call, turn] : [turn]) {
    work.rows += rows;
    work.bytes += bytes;
  }
}

/** Counts keys and their values, which may be in nested lists of one shape. */
function countRows(call, keys, value) {
  if (Array.isArray(keys)) for (const [i, key] of keys.entries()) countRows(call, key, value?.[i]);
  else if (keys && !isBystander(keys.owner) && !isBystander(keys.key))
    count(call, 1, value === undefined ? 0 : pack(value).length);
}

/** Replaces a method of the store with `measure`, which gets the original and the work of the call that it serves. */
function wrap(name, measure) {
  const original = Store.prototype[name];
  Store.prototype[name] = function (...args) {
    const result = measure(original.bind(this), calls.getStore(), ...args);
    if (name !== 'transact' || isBystander(args[0])) return result;
    committing++;
    return result.finally(() => committing--);
  };
}

for (const name of ['getMany', 'getOutlines']) {
  wrap(name, async (read, call, keys, ...rest) => {
    const values = await read(keys, ...rest);
    countRows(call, keys, values);
    return values;
  });
}

wrap('scan', async (scan, call, table, owner, range) => {
  const rows = await scan(table, owner, range);
  if (!isBystander(owner)) for (const { bytes } of rows) count(call, 1, bytes);
  return rows;
});

wrap('transact', (transact, call, reads, apply, ...rest) => {
  const watch =
    (tx, name) =>
    (...args) => {
      if (name === 'put' || name === 'delete') countRows(call, ...args);
      return tx[name](...args);
    };
  const measured = (tx, values) => {
    countRows(call, reads, values);
    return apply(new Proxy(tx, { get: watch }), values);
  };
  return transact(reads, measured, ...rest);
});

const { add } = MethodTable.prototype;
MethodTable.prototype.add = function (handlers) {
  const measured =
    (run) =>
    (...args) => {
      const work = nothing();
      return calls
        .run(work, async () => run(...args))
        .finally(() => {
          most.call = larger(most.call, work);
        });
    };
  add.call(this, Object.fromEntries(Object.entries(handlers).map(([name, run]) => [name, measured(run)])));
};

createInterface({ input: process.stdin }).on('line', async (id) => {
  for (let before; before !== touched || committing > 0; await sleep(QUIET_MS)) before = touched;
  process.stdout.write(`meter ${id} ${JSON.stringify(most)}\n`);
  most = { call: nothing(), chunk: nothing() };
});
