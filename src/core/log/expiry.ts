import type { Store } from '../../platform/store/store.js';
import type { Head, Log } from './log.js';

/**
 * The last seq past `after`, and up to `through`, such that every entry up to it was written before `cutoff`. It is
 * `after` if there is none. Where the clock has been set back, it errs on the side of keeping an entry.
 */
export async function lastExpiredSeq(
  store: Store,
  log: Log,
  { setBack }: Head,
  cutoff: number,
  after: number,
  through: number,
): Promise<number> {
  if (!setBack) return log.lastSeqOlderThan(store, cutoff, after, through);
  const now = Date.now();
  const unordered = Math.max(after, Math.min(setBack.seq, through));
  // A time that has come may have been the right one, so the entries that followed it count as no older. One that is
  // still to come was wrong, and must not keep them.
  if (!setBack.from.some((time) => time >= cutoff && time <= now)) {
    const last = await log.lastSeqOlderThan(store, cutoff, unordered, through);
    if (last > unordered) return last;
  }
  let last = after;
  for await (const entries of log.readPastDamage(store, after, unordered)) {
    for (const { at, seq } of entries) {
      if (at < cutoff) last = seq;
      else if (at <= now) return last;
    }
  }
  return last;
}
