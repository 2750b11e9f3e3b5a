import { HoldlineError } from '../../protocol/errors.js';
import { describeIssue, plainWording } from '../../protocol/issues.js';
import { isMethodName, type MethodName, methods, type Params } from '../../protocol/methods.js';
import { handlers } from '../handlers.js';
import type { Caller, Services } from '../services.js';

type AnyHandler = (services: Services, params: unknown, caller: Caller | undefined) => Promise<object | undefined>;

/** Throws unless the method exists and may be called by this route. */
export function methodFor(name: string, route: 'socket' | 'http'): MethodName {
  if (!isMethodName(name)) throw new HoldlineError('unknown_method', `there is no method ${name.slice(0, 100)}`);
  const { callers } = methods[name];
  if (callers !== (route === 'socket' ? 'server' : 'device')) return name;
  const who = callers === 'server' ? 'app servers, over HTTP' : 'devices, over their socket';
  throw new HoldlineError('forbidden', `${name} is only for ${who}`);
}

/** Many languages write a field that is not set as null, so null counts as absent. */
export function fieldsOf(params: unknown): Record<string, unknown> {
  const fields = (params ?? {}) as Record<string, unknown>;
  if (typeof fields !== 'object' || Array.isArray(fields)) throw new HoldlineError('invalid', 'params: must be a map');
  for (const key in fields) if (fields[key] === null) delete fields[key];
  return fields;
}

export function parseParams<Name extends MethodName>(name: Name, params: unknown): Params<Name> {
  const schema = methods[name].params;
  const parsed = schema.safeParse(fieldsOf(params));
  if (parsed.success) return parsed.data as Params<Name>;
  // Passing the wording slows zod down, so only a failure pays for it.
  const { error = parsed.error } = schema.safeParse(fieldsOf(params), plainWording);
  throw new HoldlineError('invalid', describeIssue(error, 'param'));
}

export function dispatch(
  services: Services,
  name: MethodName,
  params: unknown,
  caller: Caller | undefined,
): Promise<object | undefined> {
  if (name === 'connect') throw new HoldlineError('invalid', 'this socket is already connected');
  return (handlers[name] as AnyHandler)(services, parseParams(name, params), caller);
}
