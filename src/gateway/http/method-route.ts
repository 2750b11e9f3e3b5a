import type { Context as HttpContext } from 'hono';
import { accepts } from 'hono/accepts';
import { stringifyWithBodies } from '../../../protocol/json.js';
import { checkScope, type KeyIdentity } from '../../core/accounts/api-keys/keyring.js';
import type { PendingClaim } from '../../core/messages/send-claims.js';
import type { ServedMethod } from '../../core/method-table.js';
import { readText } from '../../lib/request-body.js';
import { Share } from '../../lib/turns.js';
import type { GatewayContext } from '../context.js';
import { checkClusterHealthy, methodFor } from '../dispatch.js';
import { announceEnded, type Call, parseCall, runCall } from './call.js';
import { Idempotency, KEY_HEADER, parseIdempotencyKey, REPLAYED_HEADER } from './idempotency.js';
import { itemsFieldOf, JSON_LINES, type PageResult, streamPages } from './json-lines.js';

const JSON_TYPE = 'application/json';
/** How long the app servers' calls may run in one turn of the event loop, all together, whomever they are made for. */
const SLICE_MS = 20;

/** Serves `POST /v1/:method`. */
export function methodRoute(context: GatewayContext): (http: HttpContext) => Promise<Response> {
  const idempotency = new Idempotency(context);
  const share = new Share(context.store.turns, SLICE_MS);

  async function runInTurn(call: Call, requestKey?: string, claim?: PendingClaim): Promise<object> {
    await share.start();
    return runCall(context, call, requestKey, claim);
  }

  /**
   * Checks the API key and its scope, and returns it with the method. This runs before any replay, so that an API key cannot
   * read the answer to a call that it may not make.
   */
  async function authenticate({ req }: HttpContext): Promise<[KeyIdentity, ServedMethod]> {
    const apiKey = await context.keyring.identify(req.header('authorization'));
    const method = methodFor(context.methods, req.param('method') as string, 'http');
    try {
      checkScope(apiKey.scope, method);
    } catch (error) {
      await announceEnded(context, { apiKey, method, params: {}, caller: undefined }, error);
      throw error;
    }
    checkClusterHealthy(context);
    return [apiKey, method];
  }

  async function answerOnce(call: Call, key: string | undefined): Promise<Response> {
    const work = async (requestKey?: string, claim?: PendingClaim): Promise<string> =>
      stringifyWithBodies(await runInTurn(call, requestKey, claim));
    const answer = key === undefined ? { json: await work() } : await idempotency.runOnce(key, call, work);
    const headers = { 'content-type': JSON_TYPE, ...(answer.isReplay && { [REPLAYED_HEADER]: 'true' }) };
    return new Response(answer.json, { headers });
  }

  /**
   * Runs one page of a stream as a call of its own. So an API key that is revoked meanwhile gets no more pages, and a
   * page that writes does so only once.
   */
  async function pageOf(http: HttpContext, call: Call, key: string | undefined, cursor?: string): Promise<PageResult> {
    if (cursor !== undefined) await authenticate(http);
    const page = cursor === undefined ? call : { ...call, params: { ...call.params, cursor } };
    if (key === undefined) return runInTurn(page);
    const work = async (requestKey: string): Promise<string> => JSON.stringify(await runInTurn(page, requestKey));
    // A header cannot hold a line break, so the keys of later pages cannot clash with a caller's own. The brackets make
    // the request differ from a call for a single page.
    const pageKey = cursor === undefined ? key : `${key}\n${cursor}`;
    return JSON.parse((await idempotency.runOnce(pageKey, { ...call, json: `[${call.json}]` }, work)).json);
  }

  return async (http) => {
    const [apiKey, method] = await authenticate(http);
    const key = method.effect === 'read' ? undefined : parseIdempotencyKey(http.req.header(KEY_HEADER));
    const text = await readText(http.req.raw);
    await share.start();
    const call = parseCall(apiKey, method, text);
    const type = accepts(http, { header: 'Accept', supports: [JSON_TYPE, ...JSON_LINES], default: JSON_TYPE });
    const field = type === JSON_TYPE ? undefined : itemsFieldOf(method.name, method);
    if (field === undefined) return answerOnce(call, key);
    const lines = await streamPages((cursor) => pageOf(http, call, key, cursor), field, context.logger);
    return new Response(lines, { headers: { 'content-type': type } });
  };
}
