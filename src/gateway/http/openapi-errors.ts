import { z } from 'zod';
import { errorKinds } from '../../../protocol/errors.js';
import { errorInfo } from '../../../protocol/failure-schema.js';
import type { JsonSchema } from '../../../protocol/json-schema.js';
import { component } from './openapi-parts.js';

/** The status of the error codes that only an SDK raises. The document leaves them out. */
const SDK_ONLY = 499;

const { $schema: _, ...INFO } = z.toJSONSchema(errorInfo, { io: 'input' });

const PROBLEM: JsonSchema = {
  description: 'An error, as RFC 9457 has it. A later broker may have more codes: go by `retryable`.',
  type: 'object',
  required: ['title', 'status', 'detail', 'code', 'retryable'],
  properties: {
    title: { type: 'string' },
    status: { type: 'integer' },
    detail: { type: 'string', description: 'What is wrong, for a developer to read.' },
    code: { type: 'string' },
    retryable: { type: 'boolean', description: 'Whether the same request can succeed later.' },
    retryAfterMs: { type: 'integer', description: 'How long to wait before that.' },
    info: INFO as JsonSchema,
  },
};

interface Errors {
  schemas: Record<string, JsonSchema>;
  responses: Record<string, object>;
  /** References to `responses` by HTTP status, to spread into an operation's responses. */
  byStatus: Record<number, object>;
}

export function describeErrors(): Errors {
  const kinds = Object.entries(errorKinds).filter(([, { status }]) => status !== SDK_ONLY);
  const errors: Errors = { schemas: { Problem: PROBLEM }, responses: {}, byStatus: {} };
  for (const status of new Set(kinds.map(([, kind]) => kind.status))) {
    const name = `Problem${status}`;
    const ofStatus = kinds.filter(([, kind]) => kind.status === status);
    const code: JsonSchema = { type: 'string', enum: ofStatus.map(([each]) => each) };
    errors.schemas[name] = { ...PROBLEM, properties: { ...PROBLEM.properties, code } };
    errors.responses[name] = {
      description: ofStatus
        .map(([each, { meaning, retryable }]) => `- \`${each}\`${retryable ? ' (retryable)' : ''}: ${meaning}`)
        .join('\n'),
      content: { 'application/problem+json': { schema: component('schemas', name) } },
    };
    errors.byStatus[status] = component('responses', name);
  }
  return errors;
}
