import { bounds, CHUNK_BOUND, type Work } from '../protocol/bounds.js';
import { errorReasons } from '../protocol/error-info.js';
import { errorKinds } from '../protocol/errors.js';
import type { ApiDescription, JsonSchema } from '../protocol/json-schema.js';
import { fieldsOf, typeOf } from './types.js';

const CALLERS: Record<string, string> = {
  device: 'Devices only.',
  user: 'Devices, and app servers with `as`.',
  anyone: 'Devices, and app servers with or without `as`.',
  server: 'App servers only.',
};

const code = (schema: JsonSchema): string => `\`${typeOf(schema, false)}\``;

function table(headings: string[], rows: string[][]): string {
  const line = (cells: string[]): string => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [line(headings), `|${'---|'.repeat(headings.length)}`, ...rows.map(line)].join('\n');
}

function fieldTable(heading: string, schema: JsonSchema): string[] {
  if (!schema.properties) return [code(schema)];
  const rows = fieldsOf(schema).map((field) => [
    `\`${field.name}${field.optional ? '?' : ''}\``,
    code(field.schema),
    field.schema.description ?? '',
  ]);
  return rows.length === 0 ? [] : [table([heading, 'Type', ''], rows)];
}

const sections = (declared: ApiDescription['events']): string[] =>
  declared.flatMap(({ name, description, params }) => [`### \`${name}\``, description, ...fieldTable('Field', params)]);

const amount = ({ rows, bytes }: Work): string => `${rows.toLocaleString('en')} rows and ${bytes / 2 ** 20} MB`;

const boundsSection = (): string[] => [
  '## Bounds',
  'Each method names how much of the store one call can read and write, at the default [limits](limits.md). Longer work\n' +
    `is done in chunks of at most ${amount(CHUNK_BOUND)}, and other users are served between them.`,
  table(
    ['Bound', 'A call touches at most', ''],
    Object.entries(bounds).map(([name, { call, description }]) => [
      `\`${name}\``,
      call ? amount(call) : 'any number of chunks',
      description,
    ]),
  ),
];

export function renderReference({ models, methods, events, webhooks, questions }: ApiDescription): string {
  const errors = Object.entries(errorKinds).map(([name, kind]) => [
    `\`${name}\``,
    kind.retryable ? 'yes' : 'no',
    kind.status === 499 ? '' : String(kind.status),
    kind.meaning,
  ]);
  const reasons = Object.entries(errorReasons).map(([name, [code, meaning]]) => [
    `\`${name}\``,
    `\`${code}\``,
    meaning,
  ]);
  const blocks = [
    '# Reference',
    'Every method, event, webhook, shape and error. `npm run generate` writes this page from the method table, and\n' +
      '[protocol.md](protocol.md) says how they travel. Times are Unix milliseconds. `?` marks an optional field.',
    '## Methods',
    ...methods.flatMap(({ name, effect, callers, bound, description, params, result }) => [
      `### \`${name}\``,
      `${description} ${CALLERS[callers]}${callers === 'device' || effect === 'write' ? '' : ` Scope \`${effect}\`.`} [Bound](#bounds) \`${bound}\`.`,
      ...fieldTable('Param', params),
      ...fieldTable('Result', result),
    ]),
    ...boundsSection(),
    '## Events',
    ...sections(events),
    '## Webhooks',
    ...sections([...webhooks, ...questions]),
    '## Shapes',
    ...Object.entries(models).flatMap(([name, schema]) => [
      `### ${name}`,
      schema.description ?? '',
      ...fieldTable('Field', schema),
    ]),
    '## Errors',
    table(['Code', 'Retryable', 'HTTP', 'Meaning'], errors),
    '### Reasons',
    'An error may narrow its code down in [`info.reason`](protocol.md#errors).',
    table(['Reason', 'Code', 'Meaning'], reasons),
  ];
  return `${blocks.join('\n\n')}\n`;
}
