import { z } from 'zod';
import type { BoundName } from './bounds.js';
import { id } from './schemas.js';

/**
 * Who may call a method. `device`: a socket only. `user`: a socket, or an app server with `as`.
 * `anyone`: a socket, or an app server with or without `as`. `server`: an app server only.
 */
export type Callers = 'device' | 'user' | 'anyone' | 'server';

/** What a method does. An API key can be limited to the `read` methods or to the `send` methods. */
export type Effect = 'read' | 'send' | 'write';

export interface Method<Who extends Callers = Callers, Params = z.ZodObject, Result = z.ZodType> {
  readonly effect: Effect;
  readonly callers: Who;
  /** How much of the store one call can touch. */
  readonly bound: BoundName;
  readonly description: string;
  readonly params: Params;
  readonly result: Result;
  /** The method still runs when the disk is nearly full. See `essential`. */
  readonly isEssential?: true;
  /** The method counts against `limits.sendsPerSecond`. See `countedAsSend`. */
  readonly isCountedAsSend?: true;
  /** Some calls of the method store exactly one message. See `withSingleSend`. */
  readonly singleSend?: SingleSend;
}

/** Describes the calls of a method that store exactly one message. Both functions get parsed params. */
export interface SingleSend {
  appliesTo(params: Readonly<Record<string, unknown>>): boolean;
  /** Rebuilds the result of such a call. */
  resultOf(sent: { id: string; seq: number; sentAt: number }, params: Readonly<Record<string, unknown>>): object;
}

type NoFields = Record<never, never>;

/**
 * Returns a function that declares methods with this effect. Params are strict, so that a misspelt field is an error
 * rather than a silent default.
 */
const methodFactory =
  (effect: Effect) =>
  <Who extends Callers, Params extends z.ZodRawShape, Result extends z.ZodRawShape = NoFields>(
    callers: Who,
    bound: BoundName,
    description: string,
    params: Params,
    result?: Result,
  ): Method<Who, z.ZodObject<Params, z.core.$strict>, z.ZodObject<Result>> => ({
    effect,
    callers,
    bound,
    description,
    params: z.strictObject(params),
    result: z.object(result) as z.ZodObject<Result>,
  });

/** Declares a method that changes nothing and returns no credential. */
export const reading = methodFactory('read');
/** Declares a method that an API key with the scope `send` may call. For the rate limit, see `countedAsSend`. */
export const sending = methodFactory('send');
/** Declares a method that writes, other than by sending messages. */
export const method = methodFactory('write');

/**
 * Lets a method that writes run when the disk is nearly full. Use it for methods that free space, keep a device's state
 * moving or revoke access: the space below `minFreeBytes` is reserved for them.
 */
export const essential = <Declared extends Method>(declared: Declared): Declared => ({
  ...declared,
  isEssential: true,
});

/**
 * Lets an `Idempotency-Key` cost no commit of its own. The handler must write the claim that it is given in the
 * transaction of the message.
 */
export const withSingleSend = <Declared extends Method>(singleSend: SingleSend, declared: Declared): Declared => ({
  ...declared,
  singleSend,
});

/** Counts a method against `limits.sendsPerSecond`. Use it for methods that make the broker write to other users. */
export const countedAsSend = <Declared extends Method>(declared: Declared): Declared => ({
  ...declared,
  isCountedAsSend: true,
});

/** The extra params with which an app server calls a method on behalf of a user. */
export const onBehalf = z.object({
  as: id.describe('The user on whose behalf the call is made. Their view of the data and their permissions apply.'),
  override: z
    .boolean()
    .optional()
    .describe('Bypasses blocks, mutes and the rules on who may change a message. It does not make the user a member.'),
});
