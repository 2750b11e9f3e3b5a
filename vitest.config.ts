import { defineConfig } from 'vitest/config';
import { loadUws } from './src/gateway/transports/transports.js';

const transports = loadUws() ? ['uws', 'ws'] : ['ws'];
if (transports.length === 1) console.warn(`uWebSockets.js does not load on Node ${process.version}: testing ws alone.`);

/** These run on every pairing of a transport and a subprotocol. */
const EVERY_PAIRING = [
  'test/core/accounts/{devices,tokens}.test.ts',
  'test/core/delivery/*.test.ts',
  'test/core/messages/send.test.ts',
  'test/gateway/ws/connection.test.ts',
];
/** These test rules above the gateway, which do not depend on the pairing, so they run once on each subprotocol. */
const EACH_SUBPROTOCOL = [
  'test/core/conversations/*.test.ts',
  'test/core/messages/amend.test.ts',
  'test/features/{groups,rooms,signals}/*.test.ts',
];
const EACH_TRANSPORT = [
  'test/gateway/{admission,transports}/*.test.ts',
  'test/gateway/{shutdown,ws/frames,ws/request-rate-limiter}.test.ts',
  'test/features/*/routes.test.ts',
];
/** `npm test` leaves these out, since they need more than Node or take long. Each has a script of its own. */
const APART = ['tools', 'browser', 'package', 'bounds'];
const ELSEWHERE = [...EVERY_PAIRING, ...EACH_SUBPROTOCOL, ...EACH_TRANSPORT, `test/e2e/{${APART},cluster}/**`];

const USUAL = { transport: 'auto', wire: 'binary' };

const project = (name, include, provide, exclude) => ({ extends: true, test: { name, include, exclude, provide } });

export default defineConfig({
  test: {
    testTimeout: 60_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 20_000, interval: 20 }, requireAssertions: true },
    // Most tests wait for sockets and timers, so more files run at once than there are cores.
    maxWorkers: 4,
    isolate: false,
    projects: [
      ...transports.flatMap((transport) =>
        ['binary', 'json'].map((wire) => project(`${transport} ${wire}`, EVERY_PAIRING, { transport, wire })),
      ),
      project('chat binary', EACH_SUBPROTOCOL, USUAL),
      project('chat json', EACH_SUBPROTOCOL, { transport: 'ws', wire: 'json' }),
      ...transports.map((transport) => project(transport, EACH_TRANSPORT, { transport, wire: 'binary' })),
      project('once', ['test/**/*.test.ts'], USUAL, ELSEWHERE),
      ...APART.map((suite) => project(`apart ${suite}`, [`test/e2e/${suite}/*.test.ts`], USUAL)),
    ],
  },
});
