import { defineConfig } from 'vitest/config';
import base from './vitest.config.js';

const { projects, ...shared } = base.test;

export default defineConfig({
  test: {
    ...shared,
    maxWorkers: 2,
    globalSetup: 'test/e2e/cluster/setup.ts',
    include: [
      'test/{core,features,gateway/allowances,gateway/http,e2e/cluster}/**/*.test.ts',
      'test/gateway/ws/connection.test.ts',
      'test/e2e/model.test.ts',
    ],
    // These test a transport, or a part that needs no broker.
    exclude: ['test/features/*/{routes,pure-functions,word-filter}.test.ts', 'test/features/push/vendors/**'],
    provide: { transport: 'auto', wire: 'binary' },
    env: { RUNS: process.env.RUNS ?? '4' },
  },
});
