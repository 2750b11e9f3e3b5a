import stableStringify from 'fast-json-stable-stringify';
import { HoldlineError } from '../../protocol/errors.js';
import { type Cell, compound, Table } from '../store/cells.js';
import type { Entry } from './entries.js';
import type { Log } from './log.js';

/** Where a key's message lies. The content is compared only when a retry comes, so a first send hashes nothing. */
export type KeyUse = [seq: number, at: number];

const keys = new Table<KeyUse>('key');

export function keyCell(log: Log, sender: string, key: string | undefined): Cell<KeyUse> | undefined {
  return key === undefined ? undefined : keys.at(log.id, compound(sender, key));
}

type Content = Pick<Entry, 'type' | 'body' | 'delivery'>;

/** The same for bodies that differ only in spacing or in the order of their keys. */
function canonical({ type, body, delivery }: Content): string {
  // Parsing rounds long numbers, so their digits are compared as text.
  return stableStringify([type, JSON.parse(body), body.match(/\d{16,}/g)?.sort(), delivery]);
}

export function checkSameContent(first: Entry, retry: Content): void {
  if (canonical(first) === canonical(retry)) return;
  throw new HoldlineError('key_conflict', `key: it was used for other content, at seq ${first.seq}; use a new key`);
}
