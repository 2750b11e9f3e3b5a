import { HoldlineError, invalidField } from '../../../../protocol/errors.js';
import type { ApiKey } from '../../../../protocol/generated/types.js';
import { hashSecret } from '../../../lib/secret-hash.js';
import { EVERY_OWNER } from '../../../platform/store/keys.js';
import { readPage } from '../../../platform/store/paging.js';
import type { Handler } from '../../handler.js';
import { newSecret } from './secret.js';
import { type ApiKeyRow, activeRetiringSecrets, apiKeys, hasExpired } from './tables.js';

/** The most retiring secrets that a key may have. Every request with the key reads them all. */
const MAX_RETIRING = 10;

export const createKey: Handler<'apiKeys.create'> = ({ store }, { name, scope, expiresAt }) => {
  const key = newSecret(name);
  return store.transact([apiKeys.at(name)], (tx, [existing]) => {
    if (existing) throw new HoldlineError('already_exists', 'name: a key has it; rotate that key, or choose another');
    const row = requireUnexpired({ scope, createdAt: Date.now(), expiresAt, hash: hashSecret(key), retiring: [] });
    tx.put(apiKeys.at(name), row);
    return { ...describeKey(name, row), key };
  });
};

export const listKeys: Handler<'apiKeys.list'> = async ({ store }, params) => {
  const { items, cursor } = await readPage(store, apiKeys, EVERY_OWNER, params, (rows) =>
    rows.map(({ key, value }) => describeKey(key, value)),
  );
  return { keys: items, cursor };
};

export const rotateKey: Handler<'apiKeys.rotate'> = ({ store }, { name, overlapMs, expiresAt }) => {
  const key = newSecret(name);
  return store.transact([apiKeys.at(name)], (tx, [old]) => {
    if (!old) throw noSuchKey();
    const rotatedAt = Date.now();
    // A new expiry is for the new secret alone, and must not bring an old one back.
    const lastMoment = Math.min(rotatedAt + overlapMs, old.expiresAt ?? Infinity);
    const retiring = [...old.retiring, { hash: old.hash, endsAt: lastMoment }]
      .map(({ hash, endsAt }) => ({ hash, endsAt: Math.min(endsAt, lastMoment) }))
      .filter(({ endsAt }) => endsAt > rotatedAt);
    if (retiring.length > MAX_RETIRING) {
      throw new HoldlineError('limit_reached', `overlapMs: ${MAX_RETIRING} earlier secrets still work; 0 ends them`);
    }
    const row = requireUnexpired({
      ...old,
      expiresAt: expiresAt ?? old.expiresAt,
      rotatedAt,
      hash: hashSecret(key),
      retiring,
    });
    tx.put(apiKeys.at(name), row);
    return { ...describeKey(name, row), key };
  });
};

export const revokeKey: Handler<'apiKeys.revoke'> = ({ store }, { name }) =>
  store.transact([apiKeys.at(name)], (tx, [row]) => {
    if (!row) throw noSuchKey();
    tx.delete(apiKeys.at(name));
  });

const noSuchKey = (): HoldlineError => new HoldlineError('not_found', 'name: no key has it; see apiKeys.list');

function requireUnexpired(row: ApiKeyRow): ApiKeyRow {
  if (hasExpired(row)) throw invalidField('expiresAt', 'it has passed; give a later one, in Unix ms');
  return row;
}

function describeKey(name: string, row: ApiKeyRow): ApiKey {
  const { scope, createdAt, expiresAt, rotatedAt } = row;
  const ends = activeRetiringSecrets(row).map(({ endsAt }) => endsAt);
  const overlapEndsAt = ends.length > 0 ? Math.max(...ends) : undefined;
  return { name, scope, createdAt, expiresAt, rotatedAt, overlapEndsAt };
}
