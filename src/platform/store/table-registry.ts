import { StartError } from '../../lib/start-error.js';
import { type StoreKey, splitKey, Table, type TablePolicy } from './keys.js';

const UNDECLARED: TablePolicy = { owner: 'unknown', onErase: { keep: 'No part of this broker declares the table.' } };

/** The tables of a broker, by name. The store needs them to read a row of which it has only the table's name. */
export class TableRegistry {
  readonly #byName = new Map<string, Table<unknown>>();

  /** Refuses two tables of one name, and a table that does not say what erasing a user does to it. */
  constructor(readonly declared: readonly Table<unknown>[]) {
    for (const table of declared) {
      const { name, policy } = table;
      if (this.#byName.has(name)) throw new StartError(`two tables are named ${name}; rename the newer one`);
      this.#byName.set(name, table);
      const problem = policyProblem(policy);
      if (problem) throw new StartError(`the table ${name} ${problem}`);
    }
  }

  /** A table that nothing declares, such as one of a feature that is left out, has the default layout. */
  named(name: string): Table<unknown> {
    const table = this.#byName.get(name) ?? new Table(name, UNDECLARED);
    this.#byName.set(name, table);
    return table;
  }

  /** The inverse of `StoreKey.toString`. */
  parseKey<Value>(text: string): StoreKey<Value> {
    const [name, owner, key] = splitKey(text);
    return (this.named(name) as Table<Value>).at(owner, key);
  }
}

function policyProblem({ owner, onErase }: Partial<TablePolicy> = {}): string | undefined {
  if (!owner) return 'does not declare its owner; give it one, such as { owner: "user", onErase: "delete" }';
  if (onErase === 'delete') {
    const isFoundByUser = owner === 'user' || owner === 'device';
    return isFoundByUser
      ? undefined
      : `has the owner ${owner}, so an erasure cannot find a user's rows; erase them in a hook`;
  }
  const { custom, keep } = Object(onErase) as { custom?: string; keep?: string };
  if (custom || keep) return undefined;
  return 'does not say what erasing a user does to it; set onErase to "delete", { custom: HOW } or { keep: WHY }';
}
