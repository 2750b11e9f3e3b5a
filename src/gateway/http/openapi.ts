import { z } from 'zod';
import { type ApiDescription, describeApi, type JsonSchema } from '../../../protocol/json-schema.js';
import type { Method } from '../../../protocol/method.js';
import { onBehalf } from '../../../protocol/method.js';
import { scopesFor } from '../../core/accounts/api-keys/keyring.js';
import { version } from '../../lib/version.js';
import { KEY_HEADER, KEY_PATTERN, REPLAYED_HEADER } from './idempotency.js';
import { itemsFieldOf, JSON_LINES } from './json-lines.js';
import { describeErrors } from './openapi-errors.js';
import { component, json, operationId } from './openapi-parts.js';
import { describeWebhooks, signatureHeaders } from './openapi-webhooks.js';

const IDEMPOTENCY_KEY = {
  name: KEY_HEADER,
  in: 'header',
  description: 'A value of your own for this call, such as a UUID. A repeat with it gets the first answer again.',
  schema: { type: 'string', pattern: KEY_PATTERN.source },
};

const REPLAYED = {
  description: `Present if an earlier request with this ${KEY_HEADER} has done the work.`,
  schema: { type: 'string', enum: ['true'] },
};

/** The OpenAPI document of these methods, and of the features' own routes. */
export function openApi(declarations: Readonly<Record<string, Method>>, featurePaths: Record<string, object>): object {
  const api = describeApi(declarations);
  const errors = describeErrors();
  const methodPaths = api.methods
    .filter(({ callers }) => callers !== 'device')
    .map((method) => [
      `/v1/${method.name}`,
      { post: operationOf(method, itemsFieldOf(method.name, declarations[method.name] as Method), errors.byStatus) },
    ]);
  return {
    openapi: '3.1.0',
    info: {
      title: 'Holdline',
      version,
      description: "A chat broker's API for app servers. Times are Unix milliseconds, and results may gain fields.",
      license: { name: 'Apache-2.0', identifier: 'Apache-2.0' },
    },
    servers: [{ url: '/', description: 'The broker that serves this document.' }],
    security: [{ apiKey: [] }],
    paths: {
      ...Object.fromEntries(methodPaths),
      '/healthz': probe('healthz', 'Answers while the process runs.', {}),
      '/readyz': probe('readyz', 'Fails while the disk is nearly full or failing, or a cluster node lacks a backend.', {
        503: errors.byStatus[503],
      }),
      ...featurePaths,
    },
    webhooks: describeWebhooks(api),
    components: {
      securitySchemes: { apiKey: { type: 'http', scheme: 'bearer' } },
      parameters: { IdempotencyKey: IDEMPOTENCY_KEY, ...signatureHeaders },
      headers: { IdempotentReplayed: REPLAYED },
      responses: errors.responses,
      schemas: { ...api.models, ...errors.schemas },
    },
  };
}

type Described = ApiDescription['methods'][number];

/** Describes a method as an OpenAPI operation. `field` is the result's field that holds a page, if the method pages. */
function operationOf(method: Described, field: string | undefined, errors: object): object {
  const { name } = method;
  const writes = method.effect !== 'read';

  const page = field === undefined ? undefined : (method.result.properties?.[field] as JsonSchema);
  const lines = page && Object.fromEntries(JSON_LINES.map((type) => [type, { schema: page.items }]));
  return {
    operationId: operationId(name),
    tags: [name.split('.')[0]],
    summary: method.description,
    description: `For API keys with the scope \`${scopesFor(method).join('` or `')}\`.`,
    parameters: writes ? [component('parameters', 'IdempotencyKey')] : undefined,
    requestBody: { required: true, content: json(paramsOf(method)) },
    responses: {
      200: {
        description: page ? `A page. As JSON Lines, the \`${field}\` of all pages, one a line.` : 'The result.',
        headers: writes ? { [REPLAYED_HEADER]: component('headers', 'IdempotentReplayed') } : undefined,
        content: { ...json(method.result), ...lines },
      },
      ...errors,
    },
  };
}

function paramsOf({ callers, params }: Described): JsonSchema {
  if (callers === 'server') return params;
  return {
    ...params,
    properties: { ...z.toJSONSchema(onBehalf).properties, ...params.properties },
    required: [...(callers === 'user' ? ['as'] : []), ...(params.required ?? [])],
  };
}

function probe(name: string, summary: string, errors: object): object {
  const status: JsonSchema = { type: 'object', required: ['status'], properties: { status: { type: 'string' } } };
  const responses = { 200: { description: 'All is well.', content: json(status) }, ...errors };
  return { get: { operationId: name, tags: ['health'], summary, security: [], responses } };
}
