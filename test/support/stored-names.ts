import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './command.js';
import { TABLES } from './data-directory.js';

const DECLARATIONS = { table: /new Table<.*?>\(\s*'(\w+)'/g, queue: /: Queue<.*> = \{ name: '(\w+)'/g };

/** Every table and queue that the source declares, as lines such as `table account`. */
export function storedNames() {
  const files = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((file) => file.endsWith('.ts'));
  const source = files.map((file) => readFileSync(join(ROOT, 'src', file), 'utf8')).join('\n');
  return Object.entries(DECLARATIONS)
    .flatMap(([kind, pattern]) => [...source.matchAll(pattern)].map(([, name]) => `${kind} ${name}`))
    .sort();
}

/** How each table's rows are encoded, as lines that only a migration may change. */
export const storedLayouts = () =>
  TABLES.declared.flatMap(({ name, layout: { rowsPerBlock, structures = [], uuidField } }) => [
    ...(uuidField ? [`${name} packs a UUID in ${uuidField}`] : []),
    `${name} ${rowsPerBlock ? 'in blocks' : 'in rows'}, ${structures.length > 0 ? 'with' : 'without'} structures`,
    ...structures.map((fields, i) => `${name} structure ${i}: ${fields.join(' ')}`),
  ]);
