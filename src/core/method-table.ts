import { HoldlineError } from '../../protocol/errors.js';
import type { Method } from '../../protocol/method.js';
import { StartError } from '../lib/start-error.js';
import type { Caller } from './caller.js';
import type { BoundHandlers } from './handler.js';
import type { PendingClaim } from './messages/send-claims.js';

/** A method that a broker serves: its declaration, and its handler. */
export interface ServedMethod extends Method {
  readonly name: string;
  /** Runs the handler. `params` must have been parsed. */
  run(
    params: unknown,
    caller: Caller | undefined,
    requestKey?: string,
    claim?: PendingClaim,
  ): Promise<object | undefined>;
}

/** The methods of one broker, which the gateway serves over sockets and HTTP. */
export class MethodTable {
  readonly #served = new Map<string, ServedMethod>();

  /** `declarations` holds the methods by name, in the order in which OpenAPI lists them. */
  constructor(readonly declarations: Readonly<Record<string, Method>>) {
    // `connect` makes the caller that every other method takes, so the gateway runs it itself, with `login`.
    this.add({ connect: () => Promise.reject(new Error('connect must go to login')) });
  }

  add(handlers: BoundHandlers): void {
    for (const [name, run] of Object.entries(handlers)) {
      const declaration = this.declarations[name];
      if (!declaration) throw new StartError(`the method ${name} has a handler but no declaration; declare it`);
      if (this.#served.has(name)) throw new StartError(`the method ${name} has two handlers; remove one`);
      this.#served.set(name, { ...declaration, name, run: run as ServedMethod['run'] });
    }
  }

  /** Refuses to start with a method that is declared and that nothing handles. */
  checkComplete(): void {
    const name = Object.keys(this.declarations).find((declared) => !this.#served.has(declared));
    if (name !== undefined) throw new StartError(`the method ${name} is declared but has no handler; give it one`);
  }

  find(name: string): ServedMethod | undefined {
    return this.#served.get(name);
  }

  get(name: string): ServedMethod {
    const method = this.find(name);
    if (method) return method;
    throw new HoldlineError('unknown_method', `there is no method ${name.slice(0, 100)}`);
  }
}
