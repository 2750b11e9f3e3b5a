import type { Method } from '../../protocol/method.js';
import { methods } from '../../protocol/methods.js';
import { KindRegistry } from '../core/conversations/kind-registry.js';
import type { Feature } from '../core/feature.js';
import { core } from '../core/index.js';
import { claims } from '../gateway/http/idempotency.js';
import { StartError } from '../lib/start-error.js';
import { commitFences, leases } from '../platform/cluster/tables.js';
import { jobRows } from '../platform/jobs/queue.js';
import { Migrator } from '../platform/store/migration.js';
import { TableRegistry } from '../platform/store/table-registry.js';
import { MIGRATION_STEPS } from './migrations/index.js';

/** The combined declarations of a broker's layers and features. Building a catalogue starts nothing. */
export interface Catalogue {
  /** The core, and then the features. */
  readonly parts: readonly Feature[];
  readonly tables: TableRegistry;
  readonly migrator: Migrator;
  readonly kinds: KindRegistry;
  readonly declarations: Readonly<Record<string, Method>>;
  readonly openApiPaths: Record<string, object>;
}

/**
 * Builds the catalogue. Throws if declarations clash or are incomplete, so that such a broker never opens its store.
 */
export function catalogueOf(features: readonly Feature[]): Catalogue {
  const parts: Feature[] = [core, ...features];
  const names = parts.map(({ name }) => name);
  const declarations: Record<string, Method> = { ...methods };
  for (const [i, { name, requires = [], declarations: own = {} }] of parts.entries()) {
    if (names.indexOf(name) !== i) throw new StartError(`two features are named ${name}; rename the newer one`);
    const missing = requires.find((required) => !names.includes(required.name));
    if (missing) throw new StartError(`the feature ${name} requires ${missing.name}; add that to the list`);
    const taken = Object.keys(own).find((method) => method in declarations);
    if (taken) throw new StartError(`two methods are named ${taken}; rename the one in the feature ${name}`);
    Object.assign(declarations, own);
  }
  const tables = new TableRegistry([
    jobRows,
    leases,
    commitFences,
    claims,
    ...parts.flatMap((part) => part.tables ?? []),
  ]);
  return {
    parts,
    tables,
    migrator: new Migrator(tables, MIGRATION_STEPS),
    kinds: new KindRegistry(parts.flatMap((part) => part.kinds ?? [])),
    declarations,
    openApiPaths: Object.assign({}, ...parts.map((part) => part.openApiPaths)),
  };
}
