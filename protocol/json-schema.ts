import { z } from 'zod';
import type { BoundName } from './bounds.js';
import { events } from './events.js';
import type { Effect, Method } from './method.js';
import { methods as protocolMethods } from './methods.js';
import { body, MODEL_PREFIX, models, refTo } from './schemas.js';
import { beforeSendRequests, webhooks } from './webhooks.js';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

export { MODEL_PREFIX };

interface Declared {
  name: string;
  description: string;
  params: JsonSchema;
}

/** The method table as JSON Schema, from which OpenAPI, the SDKs' types and the reference page are written. */
export interface ApiDescription {
  models: Record<string, JsonSchema>;
  methods: {
    name: string;
    effect: Effect;
    callers: string;
    bound: BoundName;
    description: string;
    params: JsonSchema;
    result: JsonSchema;
  }[];
  events: Declared[];
  /** The webhook types. Each `params` describes the webhook's `data`. */
  webhooks: Declared[];
  /** The requests that the before-send hook receives. */
  questions: Declared[];
}

export function describeApi(methods: Readonly<Record<string, Method>> = protocolMethods): ApiDescription {
  const registry = z.registry<{ id: string }>();
  const roots = [methods, events, webhooks, beforeSendRequests].flatMap((table) =>
    Object.values(table).map(({ params }) => params as z.ZodType),
  );
  roots.push(...Object.values(methods).map(({ result }) => result));
  const ids = new Map([...roots.map((schema, i) => [schema, `root${i}`] as const), ...models]);
  for (const [schema, id] of ids) registry.add(schema, { id });

  const { schemas } = z.toJSONSchema(registry, {
    io: 'input',
    uri: (id) => MODEL_PREFIX + id,
    override({ zodSchema, jsonSchema }) {
      if (zodSchema === body) delete jsonSchema.type;
      if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
    },
  });
  const definition = (schema: z.ZodType): JsonSchema => {
    const { $schema, $id, ...rest } = schemas[ids.get(schema) as string] as JsonSchema;
    return rest;
  };
  const use = (schema: z.ZodType): JsonSchema => (models.has(schema) ? refTo(schema) : definition(schema));
  const declared = (table: Record<string, { description: string; params: z.ZodType }>): Declared[] =>
    Object.entries(table).map(([name, { description, params }]) => ({ name, description, params: use(params) }));

  return {
    // Sorted by name, because the order of declaration depends on the order of imports.
    models: Object.fromEntries(
      [...models].sort(([, a], [, b]) => (a < b ? -1 : 1)).map(([schema, name]) => [name, definition(schema)]),
    ),
    methods: Object.entries(methods).map(([name, method]) => ({
      ...method,
      name,
      params: use(method.params),
      result: use(method.result),
    })),
    events: declared(events),
    webhooks: declared(webhooks),
    questions: declared(beforeSendRequests),
  };
}
