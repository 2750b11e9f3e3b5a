import type { z } from 'zod';
import { accessMethods } from './methods/access.js';
import { messageMethods } from './methods/messages.js';

/** The one table behind the socket dispatcher, the HTTP API, OpenAPI, the reference page and the SDKs' types. */
export const methods = { ...accessMethods, ...messageMethods };

export type MethodName = keyof typeof methods;
/** Params and results as the broker handles them, with bodies as text. */
export type Params<Name extends MethodName> = z.output<(typeof methods)[Name]['params']>;
export type Result<Name extends MethodName> = z.output<(typeof methods)[Name]['result']>;

export function isMethodName(name: string): name is MethodName {
  return Object.hasOwn(methods, name);
}
