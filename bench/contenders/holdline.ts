import { randomBytes } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Admin } from '../../clients/admin/src/index.js';
import { Client } from '../../clients/js/src/node.js';
import { sodiumSuite } from '../../src/crypto/sodium.js';
import type { Contender } from '../contender.js';
import { Server } from '../server.js';

/** The real command, driven by the real SDK. Only the rate limit is lifted. */
export const holdline: Contender = {
  name: 'Holdline',
  async start(isPinned) {
    // Not the system's temporary directory, which may be in memory, where a flush is free.
    mkdirSync('build', { recursive: true });
    const data = mkdtempSync(join('build', 'bench-'));
    const apiKey = randomBytes(32).toString('hex');
    const config = join(data, 'config.json');
    writeFileSync(config, JSON.stringify({ data, apiKey, limits: { sendsPerSecond: 0 } }));
    const args = ['serve', '--config', config, '--host', '127.0.0.1', '--port', '0', '--data', data];
    const server = await Server.start('../src/cli/main.js', args, isPinned);
    const admin = new Admin({ url: `http://127.0.0.1:${server.port}`, apiKey });
    const crypto = await sodiumSuite();
    return {
      server,
      async connect(user, receive) {
        const { token } = await admin.tokens.issue({ user });
        const client = new Client({ url: `ws://127.0.0.1:${server.port}/ws`, token, crypto });
        client.on('message', ({ from, body }) => receive(from, (body as { text: string }).text));
        await client.connect();
        return {
          send: (conversation, text) => client.messages.send({ conversation, type: 'text', body: { text } }),
          close: () => client.close(),
        };
      },
      async stop() {
        await server.stop();
        rmSync(data, { recursive: true });
      },
    };
  },
};
