import type { Result } from '../../../protocol/calls.js';
import type { Calls } from './calls.js';
import type { Reply } from './link.js';
import { Timer } from './timer.js';
import type { Tokens } from './tokens.js';

/** The share of a token's remaining life after which another is fetched. */
const RENEW_AT = 0.8;
const MIN_WAIT_MS = 500;

/** Gives a live connection a new token before the old one runs out. */
export class Renewal {
  readonly #timer = new Timer();
  /** Absent while there is no connection. `skewMs` is how far the broker's clock is ahead. */
  #lease: { expiresAt: number; skewMs: number } | undefined;

  constructor(
    private readonly tokens: Tokens,
    private readonly calls: Calls,
  ) {}

  schedule({ expiresAt, now }: Result<'connect'>): void {
    this.#lease = { expiresAt, skewMs: now - Date.now() };
    this.#wait();
  }

  /** Later reconnects use the token too. */
  renew(token: string, reply: Reply): () => void {
    return this.calls.add('tokens.renew', { token }, (error, result) => {
      if (!error) this.tokens.accepted(token);
      if (!error && this.#lease) this.#lease.expiresAt = (result as Result<'tokens.renew'>).expiresAt;
      this.#wait();
      reply(error, result);
    });
  }

  stop(): void {
    this.#lease = undefined;
    this.#timer.clear();
  }

  /** A failure is only tried again: if the token does run out, the reconnect reports it. */
  #wait(): void {
    if (!this.#lease || !this.tokens.canRefresh) return;
    const lifeMs = this.#lease.expiresAt - this.#lease.skewMs - Date.now();
    this.#timer.set(Math.max(MIN_WAIT_MS, lifeMs * RENEW_AT), () => {
      this.tokens.fetch().then(
        (token) => this.#lease && this.renew(token, () => {}),
        () => this.#wait(),
      );
    });
  }
}
