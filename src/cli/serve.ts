import { resolve } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import type { Broker } from '../app/broker.js';
import type { Config } from '../app/config.js';
import type { Flags } from '../app/load-config.js';
import { loadConfig } from '../app/load-config.js';
import { startBroker } from '../app/start-broker.js';
import { describeRetention } from './describe-retention.js';
import { exitBySignal, firstSignal } from './signals.js';
import { trimMemoryWhenQuiet } from './trim-memory.js';

/** How long the store and the workers have to close, after the gateway has drained. */
const CLOSE_TIMEOUT_MS = 20_000;

export async function serve({ demo, ...flags }: Flags & { demo?: boolean }): Promise<void> {
  const config = loadConfig(flags, process.env);
  // A send's objects live until its commit. V8 would take them for long-lived and allocate every later send, with its
  // text, in the old generation, which only a full collection frees.
  setFlagsFromString('--no-allocation-site-pretenuring');
  const stopping = firstSignal();
  const broker = await startBroker({ ...config, demo: demo || config.demo });
  trimMemoryWhenQuiet();
  console.log(startupBanner(broker, config));
  await stopping;
  const timeoutMs = config.drainMs + CLOSE_TIMEOUT_MS;
  setTimeout(() => {
    console.error(`holdline: the stop has not ended within ${timeoutMs} ms; every send that was answered is stored`);
    exitBySignal('SIGTERM');
  }, timeoutMs).unref();
  await broker.close();
}

function startupBanner({ url, wsUrl, transport, publicKey, demoUrl }: Broker, config: Config): string {
  const data = config.postgres === undefined ? resolve(config.data) : undefined;
  // Under `npm start` or `npx`, `holdline` is not on the user's own PATH.
  const holdline = process.env.npm_command ? 'npx holdline' : 'holdline';
  const quoted = /^[\w./-]+$/.test(data ?? '') ? data : JSON.stringify(data);
  const directory = data === resolve('data') ? '' : ` --data ${quoted}`;
  const targetFlag = data === undefined ? ` --url ${url}` : directory;
  return [
    `Holdline is listening on ${url}`,
    `  devices     ${wsUrl}`,
    `  transport   ${transport.description}`,
    `  public key  ${publicKey}`,
    `  data        ${data ?? 'in PostgreSQL, as a node of a cluster'}`,
    `  retention   ${describeRetention(config)}`,
    ...(config.pages ? [`  chat page   ${url}/`, `  console     ${url}/console`] : []),
    '',
    ...(demoUrl
      ? [
          'Demo sign-in is on, which is not for production. Whoever has this link can chat as anyone:',
          `  ${demoUrl}`,
          '',
        ]
      : []),
    'Try it from two other terminals:',
    `  ${holdline} chat alice user:bob${targetFlag}`,
    `  ${holdline} chat bob user:alice${targetFlag}`,
  ].join('\n');
}
