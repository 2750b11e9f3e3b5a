import { HoldlineError } from '../../../protocol/errors.js';
import type { Link } from './link.js';
import { Timer } from './timer.js';

const MAX_PATIENCE_MS = 10_000;
/** After a change of network or visibility, the link is more likely dead than slow. */
const SHORT_PATIENCE_MS = 3000;

/**
 * Finds a dead link. Browsers answer the broker's pings without telling the page, so it sends its own. Only an
 * unanswered probe ends a link, never silence alone, so timers that a hidden tab fires late do no harm.
 */
export class Heartbeat {
  readonly #timer = new Timer();
  #heardAt = Date.now();
  #isProbing = false;

  constructor(
    private readonly link: Link,
    private readonly intervalMs: number,
  ) {
    this.#rest();
  }

  heard(): void {
    this.#heardAt = Date.now();
    if (this.#isProbing) this.#rest();
    // On a slow link the broker's ping waits behind its backlog, so the broker needs another sign of life.
    if (this.#heardAt - this.link.sentAt > this.intervalMs * 0.8) this.link.notify('ping', {});
  }

  probeNow(): void {
    this.#probe(SHORT_PATIENCE_MS);
  }

  stop(): void {
    this.#timer.clear();
  }

  #rest(): void {
    this.#isProbing = false;
    const restedSince = this.#heardAt;
    this.#timer.set(Math.min(this.intervalMs, restedSince + this.intervalMs - Date.now()), () => {
      if (this.#heardAt === restedSince) this.#probe(MAX_PATIENCE_MS);
      else this.#rest();
    });
  }

  #probe(patienceMs: number): void {
    const waitMs = Math.min(patienceMs, this.intervalMs);
    const probedAt = Date.now();
    this.#isProbing = true;
    this.link.request('ping', {}, () => {});
    this.#timer.set(waitMs, () => {
      // After a suspension the timer can fire before an answer that is waiting to be read.
      if (Date.now() - probedAt > 2 * waitMs) this.#timer.set(waitMs, () => this.#giveUp());
      else this.#giveUp();
    });
  }

  #giveUp(): void {
    this.link.drop(new HoldlineError('timeout', 'the broker did not answer a ping'));
  }
}
