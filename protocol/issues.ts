import type { z } from 'zod';
import { HoldlineError, invalidField } from './errors.js';

/** A zod parse context that reports a missing field as required, rather than as an `undefined` of the wrong type. */
export const requiredFieldErrors: z.core.ParseContext<z.core.$ZodIssue> = {
  error: (issue) => (issue.input === undefined ? 'is required' : undefined),
};

/**
 * Picks the issue of a validation error that is worth reporting. An unknown field is reported first, because a misspelt
 * name also causes a missing field.
 */
function mainIssue(error: z.ZodError, noun: string): { field: string; problem: string } {
  const issues = error.issues.flatMap(unwrapUnion);
  const unknown = issues.find((issue) => issue.code === 'unrecognized_keys');
  if (unknown)
    return { field: [...unknown.path, unknown.keys[0]?.slice(0, 100)].join('.'), problem: `there is no such ${noun}` };
  const { path, message } = issues[0] as z.core.$ZodIssue;
  return { field: path.join('.').slice(0, 200), problem: message.replace(/^Invalid input: /, '') };
}

/** Describes a validation error in one line that names the field. */
export function describeIssue(error: z.ZodError, noun: string): string {
  const { field, problem } = mainIssue(error, noun);
  return `${field || `the ${noun}s`}: ${problem}`;
}

/** The `invalid` error for params that have failed their schema. */
export function invalidParams(error: z.ZodError): HoldlineError {
  const { field, problem } = mainIssue(error, 'param');
  return field ? invalidField(field, problem) : new HoldlineError('invalid', describeIssue(error, 'param'));
}

/**
 * Replaces a union's issue with the issues of the alternative that the caller probably meant, which is the first one
 * that reports a problem with a field.
 */
function unwrapUnion(issue: z.core.$ZodIssue): z.core.$ZodIssue[] {
  const isAboutField = ({ path, code }: z.core.$ZodIssue): boolean => path.length > 0 || code === 'unrecognized_keys';
  const intended = issue.code === 'invalid_union' ? issue.errors.find((found) => found.some(isAboutField)) : undefined;
  return intended?.flatMap((inner) => unwrapUnion({ ...inner, path: [...issue.path, ...inner.path] })) ?? [issue];
}
