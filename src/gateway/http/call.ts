import { invalidParams, requiredFieldErrors } from '../../../protocol/issues.js';
import { parseKeepingBodies } from '../../../protocol/json.js';
import { onBehalf } from '../../../protocol/method.js';
import { accounts, checkNotBanned } from '../../core/accounts/accounts.js';
import type { KeyIdentity } from '../../core/accounts/api-keys/keyring.js';
import type { Caller } from '../../core/caller.js';
import type { Context } from '../../core/context.js';
import type { ServerCall } from '../../core/hooks.js';
import { ClaimRefusedError, type PendingClaim } from '../../core/messages/send-claims.js';
import type { ServedMethod } from '../../core/method-table.js';
import { fieldsOf, parseWith } from '../../core/params.js';
import { checkClusterHealthy } from '../dispatch.js';

/** An app server's request, after the checks that do not need the store. */
export interface Call extends ServerCall {
  method: ServedMethod;
  /** The request's body, before parsing. */
  json: string;
}

export function parseCall(apiKey: KeyIdentity, method: ServedMethod, text: string): Call {
  const { callers, params } = method;
  const json = text.trim() || '{}';
  const bodyDepth = 'messages' in params.shape ? 3 : 1;
  const fields = fieldsOf(parseKeepingBodies(json, bodyDepth));
  if (callers === 'server') return { apiKey, method, json, caller: undefined, params: parseWith(params, fields) };
  const { as, override, ...rest } = fields;
  const caller = callers === 'user' || as !== undefined ? callerOf({ as, override }) : undefined;
  return { apiKey, method, json, caller, params: parseWith(params, rest) };
}

function callerOf(fields: object): Caller {
  const parsed = onBehalf.safeParse(fields, requiredFieldErrors);
  if (!parsed.success) throw invalidParams(parsed.error);
  return { user: parsed.data.as, override: parsed.data.override ?? false };
}

export async function runCall(
  context: Pick<Context, 'disk' | 'hooks' | 'node' | 'router' | 'store'>,
  call: Call,
  requestKey?: string,
  claim?: PendingClaim,
): Promise<object> {
  const { method, params, caller } = call;
  if (caller && !caller.override) checkNotBanned(await context.store.get(accounts.at(caller.user)));
  checkClusterHealthy(context);
  context.disk.checkCapacity(method);
  let result: object | undefined;
  try {
    result = await method.run(params, caller, requestKey, claim);
  } catch (error) {
    if (!(error instanceof ClaimRefusedError)) await announceEnded(context, call, error);
    throw error;
  }
  await announceEnded(context, call);
  // The app server's next call, on any node, must not overtake the notices of this call.
  await context.router.flushed();
  return result ?? {};
}

/** Tells the features that a call has ended, with its error if it failed. */
export async function announceEnded(
  { hooks }: Pick<Context, 'hooks'>,
  call: ServerCall,
  error?: unknown,
): Promise<void> {
  for (const hook of hooks.onServerCall) await hook.ended(call, error);
}
