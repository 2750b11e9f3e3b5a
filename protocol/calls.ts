import { callers } from './generated/callers.js';
import type { Methods } from './generated/types.js';

export type MethodName = keyof Methods;
export type Params<Name extends MethodName> = Methods[Name]['params'];
export type Result<Name extends MethodName> = Methods[Name]['result'];

type Callers = (typeof callers)[MethodName];

/** The methods that are declared for one of these callers. */
export type MethodsFor<Who extends Callers> = {
  [Name in MethodName]: (typeof callers)[Name] extends Who ? Name : never;
}[MethodName];

export interface CallOptions {
  /** Gives up the call. One that has already left may still take effect. */
  signal?: AbortSignal;
}

/** Params can be left out when none is required. */
export type Arguments<Fields> =
  Record<never, never> extends Fields
    ? [params?: Fields, options?: CallOptions]
    : [params: Fields, options?: CallOptions];

/** `send` for `messages.send` in the group `messages`. */
export type Member<Name, Group extends string> = Name extends `${Group}.${infer Rest}` ? Rest : never;

/** The functions of one group, such as `messages`, without the methods that are only for `others`. */
export function bindGroup(
  group: string,
  others: Callers,
  call: (method: string, params?: object, options?: CallOptions) => Promise<unknown>,
): unknown {
  const members = Object.entries(callers)
    .filter(([name, who]) => name.startsWith(`${group}.`) && who !== others)
    .map(([name]) => [name.slice(group.length + 1), call.bind(undefined, name)]);
  return Object.fromEntries(members);
}
