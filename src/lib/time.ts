export const DAY_MS = 86_400_000;

/**
 * How far ahead of the clock a recorded time may be through skew between nodes, or a small correction. A time that is
 * further ahead shows that the clock has been set back.
 */
export const MAX_CLOCK_SKEW_MS = 60_000;

/** The time for something that follows `previous`. It is never earlier, unless the clock has been set back. */
export function timeAfter(previous: number, now = Date.now()): number {
  return previous > now && previous - now <= MAX_CLOCK_SKEW_MS ? previous : now;
}
