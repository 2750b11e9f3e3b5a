// Runs a broker to create a data directory in the current storage format, and saves it under test/fixtures. Run this
// script once for each new format.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Admin } from '../clients/admin/src/index.js';
import { Client } from '../clients/js/src/node.js';
import { FORMAT_VERSION } from '../src/platform/store/engine.js';
import { populate, READS } from './fixture-contents.js';

const target = `test/fixtures/format-${FORMAT_VERSION}`;
if (existsSync(target)) throw new Error(`${target} exists, and stands for a released format`);

const data = mkdtempSync(join(tmpdir(), 'holdline-'));
// Nothing listens on this port, so notifications and webhooks stay in their queues.
const unreachable = { url: 'http://127.0.0.1:1/', secret: `whsec_${'A'.repeat(32)}` };
const settings = {
  logLevel: 'error',
  push: { providers: { main: { type: 'webhook', ...unreachable } } },
  webhooks: [{ name: 'app', ...unreachable, events: ['user.erased'] }],
};
writeFileSync(join(data, 'settings.json'), JSON.stringify(settings));
const args = ['dist/src/cli/main.js', 'serve', '--port', '0', '--data', data, '--config', join(data, 'settings.json')];
const broker = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
try {
  const url = /http:\S+/.exec(String((await once(broker.stdout, 'data'))[0]))?.[0] as string;
  const root = new Admin({ url, apiKey: JSON.parse(readFileSync(join(data, 'secrets.json'), 'utf8')).apiKey });
  const { key: apiKey } = await root.apiKeys.create({ name: 'app', scope: 'all' });
  const admin = new Admin({ url, apiKey });
  const { token } = await admin.tokens.issue({ user: 'bob' });
  const phone = new Client({ url: `${url.replace('http', 'ws')}/ws`, token, device: 'phone', platform: 'mobile' });
  const { epoch } = await phone.connect();
  const made = await populate(admin, phone);
  const answers = [];
  for (const [method, params] of READS)
    answers.push({ method, params, result: await admin.call(method as 'groups.get', params as never) });
  broker.kill('SIGKILL');
  await once(broker, 'exit');

  for (const name of readdirSync(data, { recursive: true, encoding: 'utf8' })) {
    if (!/^(state\.mdb|journal-\d+\.wal|secrets\.json|files\/.*)$/.test(name) || !statSync(join(data, name)).isFile())
      continue;
    mkdirSync(dirname(join(target, name)), { recursive: true });
    writeFileSync(join(target, `${name}.gz`), gzipSync(readFileSync(join(data, name))));
  }
  writeFileSync(
    join(target, 'expected.json'),
    JSON.stringify({ madeAt: Date.now(), apiKey, token, epoch, ...made, answers }),
  );
} finally {
  broker.kill('SIGKILL');
  rmSync(data, { recursive: true });
}
