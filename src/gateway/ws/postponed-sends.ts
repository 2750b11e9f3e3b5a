import { HoldlineError } from '../../../protocol/errors.js';
import { isId } from '../../../protocol/ids.js';
import { isEphemeral } from '../../../protocol/rpc.js';
import type { Call } from './wire.js';

const MAX_KEYS = 1000;

const keysOf = ({ params }: Call): { key?: unknown; afterKey?: unknown } => params ?? {};

/**
 * The ephemeral sends of one connection that got a retryable error. The store keeps no keys for ephemeral messages, so
 * their `afterKey` is checked here.
 */
export class PostponedSends {
  readonly #keys = new Set<unknown>();

  add(call: Call): void {
    const { key } = keysOf(call);
    if (typeof key !== 'string' || !isId(key) || !isEphemeral(call.params)) return;
    if (this.#keys.size === MAX_KEYS) this.#keys.clear();
    this.#keys.add(key);
  }

  /** Throws if a send would overtake a postponed one. Otherwise the send itself no longer counts as postponed. */
  admit(call: Call): void {
    const { key, afterKey } = keysOf(call);
    if (this.#keys.has(afterKey)) {
      throw new HoldlineError('out_of_order', 'afterKey: that send was put off; resend it first');
    }
    this.#keys.delete(key);
  }
}
