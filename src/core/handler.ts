import type { MethodName, methods, Params, Result } from '../../protocol/methods.js';
import type { Job, Queue, Worker } from '../platform/jobs/queue.js';
import type { Caller } from './caller.js';
import type { Context } from './context.js';
import type { PendingClaim } from './messages/send-claims.js';

interface CallerKinds {
  device: Required<Caller>;
  user: Caller;
  anyone: Caller | undefined;
  server: undefined;
}

/**
 * Runs one method of the protocol, with params that have been parsed. The type is conditional so that handlers of the
 * same shape, such as those that add and remove, can be used for each other's methods.
 */
export type Handler<Name extends MethodName, Deps = Context> = Name extends unknown
  ? (
      context: Deps,
      params: Params<Name>,
      caller: CallerKinds[(typeof methods)[Name]['callers']],
      /** Derived from the request's `Idempotency-Key`. A handler that creates something uses it to create only one. */
      requestKey?: string,
      /** Given only to the calls that the method's `singleSend` applies to. */
      claim?: PendingClaim,
    ) => Promise<Result<Name> extends Record<string, never> ? void : Result<Name>>
  : never;

/** Handlers that have been given their context, by method name. */
export type BoundHandlers = Record<
  string,
  (params: never, caller: never, requestKey?: string, claim?: PendingClaim) => Promise<unknown>
>;

/** Gives each handler its context. The type checker makes sure that each one fits its method. */
export function bindHandlers<Deps>(
  context: Deps,
  handlers: { [Name in MethodName]?: Handler<Name, NoInfer<Deps>> },
): BoundHandlers {
  const all = Object.entries(handlers as object) as [string, (context: Deps, params: never) => Promise<unknown>][];
  return Object.fromEntries(all.map(([name, handler]) => [name, handler.bind(undefined, context)]));
}

/** A job queue together with the function that runs its jobs. */
export interface BoundWorker {
  queue: Queue<unknown>;
  run: Worker<unknown>;
}

export function bindWorker<Deps, Payload>(
  context: Deps,
  queue: Queue<Payload>,
  run: (context: NoInfer<Deps>, job: Job<Payload>) => Promise<void>,
): BoundWorker {
  return { queue, run: (job) => run(context, job as Job<Payload>) };
}
