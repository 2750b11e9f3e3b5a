import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { Admin } from '../../clients/admin/src/index.js';
import { serve } from './command.js';
import { API_KEY, BASE_SETTINGS, sign, tempDir } from './deployment.js';
import { Device } from './device.js';

const HEAP_MB = 192;

/** Starts a broker in a child process with a small heap, so that unbounded growth in memory crashes it. */
export async function deployWithHeapLimit({ limits, ...settings } = {}, nodeOptions = []) {
  const file = join(tempDir(), 'capped.json');
  const data = tempDir();
  writeFileSync(
    file,
    JSON.stringify({ ...BASE_SETTINGS, data, ...settings, limits: { sendsPerSecond: 0, ...limits } }),
  );
  const run = await serve(
    { env: { NODE_OPTIONS: [`--max-old-space-size=${HEAP_MB}`, ...nodeOptions].join(' ') } },
    '--config',
    file,
  );
  const url = `http://127.0.0.1:${run.port}`;
  const wsUrl = `ws://127.0.0.1:${run.port}/ws`;

  async function online(user, { wire = 'binary', ...params } = {}) {
    const device = await Device.open(wsUrl, wire);
    await device.call('connect', { device: 'main', platform: 'other', token: await sign({ sub: user }), ...params });
    await device.backlog();
    return device;
  }

  const post = (method, body, headers) =>
    fetch(`${url}/v1/${method}`, { method: 'POST', body, headers: { authorization: `Bearer ${API_KEY}`, ...headers } });

  /** Checks that the broker has logged no error, and that two users who had no part in the test can still chat. */
  async function expectHealthy() {
    expect(run.stderr).not.toMatch(/"level":(50|60|"error"|"fatal")|a job failed|FATAL/);
    const [sender, reader] = await Promise.all([online('sender'), online('reader')]);
    const { id } = await sender.call('messages.send', { conversation: 'user:reader', type: 'probe', body: 1 });
    await reader.next('message', (message) => message.id === id);
  }

  return { run, url, wsUrl, online, post, expectHealthy, admin: new Admin({ url, apiKey: API_KEY, retries: 0 }) };
}
