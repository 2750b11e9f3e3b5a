const WRITES = ['write', 'writev', 'pwrite64', 'pwritev', 'pwritev2', 'sendto', 'sendmsg'];
const FLUSHES = ['fsync', 'fdatasync'];
const UNFINISHED = ' <unfinished ...>';

/**
 * Returns the command prefix that traces to `file`. With `-D` the broker stays the direct child, so a signal reaches it
 * and not strace.
 */
export const straceTo = (file) => [
  ...['strace', '-D', '-f', '--seccomp-bpf', '-yy', '-s', '1000000', '-o', file],
  `--trace=${WRITES},${FLUSHES}`,
];

/**
 * Parses a trace into system calls, each with the line numbers on which it began and ended. The two differ when another
 * thread's call came in between.
 */
export function callsIn(trace) {
  const calls = [];
  const running = new Map();
  for (const [line, whole] of trace.split('\n').entries()) {
    const [, thread, text = ''] = /^(\d+) +(.*)$/.exec(whole) ?? [];
    const [, name, fd, target] = /^(\w+)\((\w+)<(.*?)>(?:[,)]| <unf)/.exec(text) ?? [];
    if (name) {
      calls.push({ name, fd, target, text, began: line, ended: Infinity });
      running.set(thread, calls.at(-1));
    }
    const call = running.get(thread);
    if (!call || text.endsWith(UNFINISHED)) continue;
    running.delete(thread);
    // A failed call keeps `ended: Infinity`, so it never counts as having preceded another.
    call.result = /\) += (\d+)(?:<[^>]*>)?$/.exec(text)?.[1];
    if (call.result !== undefined) call.ended = line;
  }
  return calls;
}

/** Describes the first durability step that is missing or out of order for a message, or returns undefined. */
export function findOrderViolation(calls, { text, id }, recipientPort) {
  const journal = calls.filter(({ target }) => /\/journal-\d+\.wal$/.test(target));
  const write = journal.find((call) => WRITES.includes(call.name) && call.text.includes(text));
  if (!write) return 'it was not written to the journal';
  const flush = journal.find(
    ({ name, target, began }) => FLUSHES.includes(name) && target === write.target && began > write.ended,
  );
  if (!flush) return 'the journal was not flushed';

  const socketWrites = calls.filter((call) => call.target.startsWith('TCP') && call.text.includes(`\\"${id}\\"`));
  const isDelivery = ({ target }) => target.endsWith(`:${recipientPort}]`);
  const firsts = { answer: socketWrites.find((call) => !isDelivery(call)), delivery: socketWrites.find(isDelivery) };
  for (const [what, call] of Object.entries(firsts)) {
    if (!call) return `its ${what} is not in the trace`;
    if (call.began < flush.ended) return `its ${what} came before the commit`;
  }
  return undefined;
}
