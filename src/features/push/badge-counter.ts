/** How long a push may keep its place among a provider's requests while its badge is being counted. */
const MAX_WAIT_MS = 50;

/** Makes work give up its place among a provider's requests until a badge has been counted. */
class SlowBadgeError extends Error {
  constructor(readonly counting: Promise<number>) {
    super();
  }
}

/** Counts badges. A count can read thousands of conversations, so each user has one at a time, which pushes share. */
export class BadgeCounter {
  /** For each user, the count that is under way, and the one that will follow it if any has been asked for. */
  readonly #counts = new Map<string, { running: Promise<number>; next?: Promise<number> }>();

  constructor(private readonly badgeOf: (user: string) => Promise<number>) {}

  /** The result is that of a count which begins no earlier than this call, so it misses no message and no read. */
  count(user: string): Promise<number> {
    const counts = this.#counts.get(user);
    if (!counts) return this.#start(user);
    const start = (): Promise<number> => this.#start(user);
    counts.next ??= counts.running.then(start, start);
    return counts.next;
  }

  /**
   * Runs `work`, which takes a place among a provider's requests and may ask there for the user's badge. If the count is
   * slow, `badge` rejects so that the place is freed, and `work` runs again once the count is known. `isCounted`
   * then tells it that the badge leaves out whatever has arrived since its first run.
   */
  async withBadge<Result>(
    user: string,
    work: (badge: () => Promise<number>, isCounted: boolean) => Promise<Result>,
  ): Promise<Result> {
    try {
      return await work(() => unlessSlow(this.count(user)), false);
    } catch (error) {
      if (!(error instanceof SlowBadgeError)) throw error;
      await error.counting;
      return work(() => error.counting, true);
    }
  }

  #start(user: string): Promise<number> {
    const running = this.badgeOf(user).finally(() => {
      if (!this.#counts.get(user)?.next) this.#counts.delete(user);
    });
    this.#counts.set(user, { running });
    return running;
  }
}

function unlessSlow(counting: Promise<number>): Promise<number> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new SlowBadgeError(counting)), MAX_WAIT_MS);
    counting.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
