import { HoldlineError } from '../../../protocol/errors.js';
import type { MethodName } from '../../../protocol/methods.js';
import type { Context } from '../../core/context.js';
import type { ServerCall } from '../../core/hooks.js';
import type { RefusalLimiter } from './refusal-limiter.js';
import { AUDIT_LOG, type AuditRecord, auditRecords, keyOf } from './tables.js';

const MAX_LISTED_IDS = 100;

/** The methods for which the rule in `isAdministrative` would give the wrong answer. */
const EXCEPTIONS: { readonly [Name in MethodName]?: boolean } = {
  'campaigns.create': true,
  'campaigns.cancel': true,
  'rooms.broadcast': true,
  'data.export': true,
  'devices.signOut': true,
  // An app server issues a token at every login, which must not wait for the disk.
  'tokens.issue': false,
};

/** The params that name a call's target. No other is recorded, so a new param cannot bring a secret into the log. */
const TARGET_PARAMS = new Set([
  ...['user', 'users', 'members', 'contacts', 'device', 'account', 'group', 'groups', 'channel', 'set', 'room'],
  ...['conversation', 'seq', 'id', 'ids', 'campaign', 'report', 'file', 'endpoint', 'scope'],
]);

/** Whether a call is recorded: it is a write that no user could have made. Sends and reads are the app's own traffic. */
export function isAdministrative({ method, caller }: ServerCall): boolean {
  return EXCEPTIONS[method.name as MethodName] ?? (method.effect === 'write' && (!caller || caller.override));
}

/** Adds a call to the audit log. A failure is only logged, since the call has taken effect and its answer must say so. */
export async function recordCall(
  { store, node, logger }: Pick<Context, 'logger' | 'node' | 'store'>,
  refusals: RefusalLimiter,
  call: ServerCall,
  error: unknown,
): Promise<void> {
  const { apiKey, method, caller } = call;
  const unrecorded = refusals.admit(apiKey, error);
  if (unrecorded === undefined) return;
  const record: AuditRecord = {
    id: node.nextId(),
    at: Date.now(),
    key: apiKey.name,
    keySource: apiKey.source,
    method: method.name,
    ...targetOf(call),
    as: caller?.user,
    override: caller?.override || undefined,
    error: error === undefined ? undefined : error instanceof HoldlineError ? error.code : 'internal',
    unrecorded: unrecorded || undefined,
  };
  await store
    .write((tx) => tx.put(auditRecords.at(AUDIT_LOG, keyOf(record)), record))
    .catch((err) => logger.error({ err, record }, 'could not add a call to the audit log'));
}

function targetOf({ method, params }: ServerCall): Pick<AuditRecord, 'target' | 'omitted'> {
  const target: AuditRecord['target'] = {};
  let omitted = 0;
  for (const [name, value] of Object.entries(params)) {
    // `name` is an API key's id, but in other methods it is text that people read.
    if (!TARGET_PARAMS.has(name) && !(name === 'name' && method.name.startsWith('apiKeys.'))) continue;
    if (typeof value === 'string' || typeof value === 'number') target[name] = value;
    else if (Array.isArray(value) && value.every((item) => typeof item === 'string')) {
      target[name] = value.slice(0, MAX_LISTED_IDS);
      omitted += Math.max(0, value.length - MAX_LISTED_IDS);
    }
  }
  return { target, omitted: omitted || undefined };
}
