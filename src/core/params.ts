import { z } from 'zod';
import { HoldlineError, invalidField } from '../../protocol/errors.js';
import { invalidParams, requiredFieldErrors } from '../../protocol/issues.js';

/**
 * Stops parsing at the first issue. Only that one is reported, and collecting every issue of a long list would block
 * the event loop for every other socket.
 */
const FIRST_ISSUE_ONLY: z.core.ParseContextInternal<z.core.$ZodIssue> = { abortEarly: true };

/** Each schema is compiled when it is first used, which makes checking a send several times as fast. */
const compilations = new WeakMap<z.ZodType, z.ZodType>();

function compiled<Schema extends z.ZodType>(schema: Schema): Schema {
  const known = compilations.get(schema) ?? compilations.set(schema, z.compile(schema)).get(schema);
  return known as Schema;
}

/**
 * Returns a request's params as an object, and deletes its null fields in place. Many languages write a field that is
 * not set as null, so null counts as absent.
 */
export function fieldsOf(params: unknown): Record<string, unknown> {
  const fields = (params ?? {}) as Record<string, unknown>;
  if (typeof fields !== 'object' || Array.isArray(fields)) throw new HoldlineError('invalid', 'params: must be a map');
  for (const key in fields) if (fields[key] === null) delete fields[key];
  return fields;
}

export function parseWith<Schema extends z.ZodType>(schema: Schema, params: unknown): z.output<Schema> {
  const parsed = compiled(schema).safeParse(fieldsOf(params), FIRST_ISSUE_ONLY);
  if (parsed.success) return parsed.data;
  // Report an unknown param first. A misspelling also leaves a field missing, which is a less helpful error.
  const known = schema instanceof z.ZodObject ? schema.shape : undefined;
  const unknown = known && Object.keys(fieldsOf(params)).find((key) => !Object.hasOwn(known, key));
  if (unknown !== undefined) throw invalidField(unknown.slice(0, 100), 'there is no such param');
  // Custom error messages slow zod down, so they are passed only in this second parse of params that have failed.
  const { error = parsed.error } = schema.safeParse(fieldsOf(params), { ...requiredFieldErrors, ...FIRST_ISSUE_ONLY });
  throw invalidParams(error);
}
