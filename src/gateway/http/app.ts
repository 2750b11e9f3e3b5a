import { Hono } from 'hono';
import { HoldlineError } from '../../../protocol/errors.js';
import { publicError } from '../../core/public-error.js';
import { whyNotReady } from '../../core/readiness.js';
import type { GatewayContext } from '../context.js';
import { methodRoute } from './method-route.js';
import { openApi } from './openapi.js';
import { problem } from './problem.js';

/**
 * Builds the HTTP API: the health probes, the OpenAPI document, the features' `routes` and the methods. `openApiPaths`
 * describes the features' routes.
 */
export function httpApp(context: GatewayContext, routes: readonly Hono[], openApiPaths: Record<string, object>): Hono {
  let document: string | undefined;

  const app = new Hono();
  app.get('/healthz', (http) => http.json({ status: 'ok' }));
  app.get('/readyz', (http) => {
    const error = whyNotReady(context);
    if (error) throw error;
    return http.json({ status: 'ok' });
  });

  app.get('/openapi.json', (http) => {
    document ??= JSON.stringify(openApi(context.methods.declarations, openApiPaths));
    return http.body(document, 200, { 'content-type': 'application/json' });
  });
  for (const own of routes) app.route('/', own);
  app.post('/v1/:method', methodRoute(context));

  app.notFound(({ req }) => {
    const hint = req.path === '/ws' ? 'open a WebSocket there' : 'methods are called with POST /v1/METHOD';
    return problem(new HoldlineError('not_found', `there is no ${req.method} ${req.path.slice(0, 100)}; ${hint}`));
  });
  app.onError((error) => problem(publicError(error, context.logger)));
  return app;
}
