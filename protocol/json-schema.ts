import { z } from 'zod';
import { events } from './events.js';
import { methods } from './methods.js';
import { body, models } from './schemas.js';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

export const MODEL_PREFIX = '#/components/schemas/';

/** The method table as JSON Schema, from which OpenAPI, the SDKs' types and the reference page are written. */
export interface ApiDescription {
  models: Record<string, JsonSchema>;
  methods: { name: string; callers: string; description: string; params: JsonSchema; result: JsonSchema }[];
  events: { name: string; description: string; params: JsonSchema }[];
}

export function describeApi(): ApiDescription {
  const registry = z.registry<{ id: string }>();
  const roots = [...Object.values(methods), ...Object.values(events)].map(({ params }) => params as z.ZodType);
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
  const use = (schema: z.ZodType): JsonSchema =>
    models.has(schema) ? { $ref: MODEL_PREFIX + models.get(schema) } : definition(schema);

  return {
    models: Object.fromEntries([...models].map(([schema, name]) => [name, definition(schema)])),
    methods: Object.entries(methods).map(([name, method]) => ({
      ...method,
      name,
      params: use(method.params),
      result: use(method.result),
    })),
    events: Object.entries(events).map(([name, event]) => ({ ...event, name, params: use(event.params) })),
  };
}
