import { HoldlineError } from '../../../../protocol/errors.js';
import type { Scope } from '../../../../protocol/generated/types.js';
import type { Method } from '../../../../protocol/method.js';
import { hashSecret } from '../../../lib/secret-hash.js';
import type { Platform } from '../../../platform/platform.js';
import { keyNameOf, parseBearer } from './secret.js';
import { activeRetiringSecrets, apiKeys, hasExpired } from './tables.js';

/** The API key with which a request was made. */
export interface KeyIdentity {
  /** The key's name, or for a key from the settings the name of its setting. */
  readonly name: string;
  readonly source: 'settings' | 'api';
  readonly scope: Scope;
}

/** Authenticates requests to the HTTP API, against the keys in the settings and those in the store. */
export class Keyring {
  /** The keys from the settings, by the hash of their secret. */
  readonly #configured = new Map<string, KeyIdentity>();

  constructor(
    private readonly platform: Pick<Platform, 'config' | 'store'>,
    apiKey: string,
  ) {
    for (const [name, secret] of Object.entries({ previousApiKey: platform.config.previousApiKey, apiKey })) {
      if (secret !== undefined) this.#configured.set(hashSecret(secret), { name, source: 'settings', scope: 'all' });
    }
  }

  /** Identifies the key in an `Authorization` header. Throws `unauthorized` unless the key is valid now. */
  async identify(authorization = ''): Promise<KeyIdentity> {
    const secret = parseBearer(authorization);
    if (secret === undefined) throw unauthorized('send the API key as "Authorization: Bearer KEY"');
    const hash = hashSecret(secret);
    const configured = this.#configured.get(hash);
    if (configured) return configured;
    const name = keyNameOf(secret);
    const row = name === undefined ? undefined : await this.platform.store.get(apiKeys.at(name));
    if (name === undefined || !row || ![row, ...activeRetiringSecrets(row)].some((known) => known.hash === hash)) {
      throw unauthorized('Authorization: the API key is wrong, or was revoked or rotated; use a current one');
    }
    if (hasExpired(row)) throw unauthorized('Authorization: the API key has expired; use a current one');
    return { name, source: 'api', scope: row.scope };
  }
}

const unauthorized = (message: string): HoldlineError => new HoldlineError('unauthorized', message);

export function scopesFor({ effect }: Pick<Method, 'effect'>): Scope[] {
  return effect === 'write' ? ['all'] : [effect, 'all'];
}

export function checkScope(scope: Scope, { name, effect }: Pick<Method, 'effect'> & { name: string }): void {
  const allowed = scopesFor({ effect });
  if (allowed.includes(scope)) return;
  throw new HoldlineError(
    'forbidden',
    `this API key has the scope ${scope}; call ${name} with a key whose scope is ${allowed.join(' or ')}`,
    { info: { reason: 'key_scope' } },
  );
}
