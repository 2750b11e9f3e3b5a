import { expect, test } from 'vitest';
import { HOOK_SECRET, request, startServer } from '../support/api.js';
import { API_KEY, deploy } from '../support/deployment.js';

const METRICS_KEY = 'a-key-that-opens-the-metrics-and-nothing-else';

const get = ({ broker }, key) => fetch(`${broker.url}/metrics`, { headers: key && { authorization: `Bearer ${key}` } });

async function scrape(deployment) {
  const lines = (await (await get(deployment, API_KEY)).text()).split('\n').filter((line) => /^\w/.test(line));
  return Object.fromEntries(lines.map((line) => line.split(' ')).map(([series, value]) => [series, Number(value)]));
}

test('metricsKey and API keys that may read open the metrics, and metricsKey opens nothing else', async () => {
  const [deployment, other] = await Promise.all([deploy({ metricsKey: METRICS_KEY }), deploy()]);
  const [read, send] = await Promise.all(
    ['read', 'send'].map(async (scope) => (await deployment.admin.apiKeys.create({ name: scope, scope })).key),
  );
  const answers = await Promise.all(
    [METRICS_KEY, API_KEY, read, send, `${METRICS_KEY}!`, undefined].map((key) => get(deployment, key)),
  );
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 403, 401, 401]);
  expect(answers[0].headers.get('content-type')).toContain('text/plain; version=0.0.4');
  expect([(await get(other, METRICS_KEY)).status, (await get(other)).status]).toEqual([401, 401]);
  expect((await request(deployment.broker, 'rooms.list', {}, { apiKey: METRICS_KEY })).status).toBe(401);
});

test('the figures follow the traffic of their own broker', async () => {
  const { url } = await startServer((response, _seen, count) => response.writeHead(count === 1 ? 500 : 200).end());
  const vendor = await startServer((response) => response.end());
  const [deployment, idle] = await Promise.all([
    deploy({
      webhooks: [{ url, secret: HOOK_SECRET, events: ['message.sent'], firstRetryMs: 10 }],
      push: { graceMs: 0, providers: { own: { type: 'webhook', url: vendor.url, secret: HOOK_SECRET } } },
      logLevel: 'silent',
    }),
    deploy({ minFreeBytes: Number.MAX_SAFE_INTEGER, logLevel: 'silent' }),
  ]);
  const quiet = { holdline_connections: 0, holdline_messages_sent_total: 0, holdline_ready: 1, holdline_nodes: 1 };
  expect(await scrape(deployment)).toMatchObject({ ...quiet, holdline_storage_full: 0 });

  const [alice, bob, carol] = await deployment.allOnline('alice', 'bob', 'carol');
  await carol.call('push.register', { provider: 'own', token: 'a-token' });
  await carol.close();
  await alice.sayAll('user:bob', [1, 2]);
  await bob.take('message', 2);
  await alice.say('user:carol', 3);
  await expect
    .poll(() => scrape(deployment))
    .toMatchObject({
      holdline_connections: 2,
      holdline_messages_sent_total: 3,
      holdline_messages_delivered_total: 2,
      holdline_send_duration_seconds_count: 3,
      'holdline_send_duration_seconds_bucket{le="+Inf"}': 3,
      'holdline_push_attempts_total{outcome="accepted"}': 1,
      'holdline_webhook_attempts_total{outcome="accepted"}': 3,
      'holdline_webhook_attempts_total{outcome="failed"}': 1,
      'holdline_jobs_due{queue="webhook"}': 0,
    });
  const figures = await scrape(deployment);
  expect(figures.holdline_data_free_bytes).toBeGreaterThan(0);
  expect(figures.holdline_data_free_bytes).toBeLessThanOrEqual(figures.holdline_data_capacity_bytes);
  expect(figures.nodejs_eventloop_active_seconds_total).toBeGreaterThan(0);
  expect(Object.keys(figures).join()).not.toMatch(/alice|bob|carol/);
  expect(await scrape(idle)).toMatchObject({ ...quiet, holdline_ready: 0, holdline_storage_full: 1 });
});
