import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Admin } from '../../../clients/admin/src/index.js';
import { serve } from '../../support/command.js';
import { API_KEY, BASE_SETTINGS, sign, tempDir } from '../../support/deployment.js';
import { Device } from '../../support/device.js';
import { range } from '../../support/helpers.js';
import { callsIn, findOrderViolation, straceTo } from '../../support/strace.js';
import { envWithModules, plantedModule } from '../simulation/broker-process.js';

function checkStrace() {
  const { error, status, stderr } = spawnSync('strace', ['-o', '/dev/null', 'true'], { encoding: 'utf8' });
  if (error) throw new Error(`this test needs strace on the PATH: apt-get install strace (${error.message})`);
  if (status !== 0) throw new Error(`this test needs permission to use ptrace: ${stderr}`);
}

/** Sends singly, pipelined and over HTTP to a traced broker. Returns what is out of order for each message. */
async function violationsWith(fault, transport = 'auto') {
  checkStrace();
  const cwd = tempDir();
  const file = join(cwd, 'trace');
  writeFileSync(join(cwd, 'holdline.json'), JSON.stringify({ ...BASE_SETTINGS, transport }));
  const env = fault && envWithModules([plantedModule(fault)]);
  const broker = await serve({ cwd, under: straceTo(file), env }, '--config', 'holdline.json');
  const admin = new Admin({ url: `http://127.0.0.1:${broker.port}`, apiKey: API_KEY });
  const [alice, bob] = await Promise.all(
    ['alice', 'bob'].map(async (sub) => {
      const device = await Device.open(`ws://127.0.0.1:${broker.port}/ws`, 'json');
      await device.call('connect', { token: await sign({ sub }), device: 'main', platform: 'web' });
      return device;
    }),
  );
  const bobsPort = bob.socket._socket.localPort;

  const messages = [];
  const overSocket = (text) => alice.say('user:bob', text);
  const overHttp = (text) =>
    admin.messages.send({ as: 'carol', conversation: 'user:bob', type: 'text', body: { text } });
  const send = async (route, label) => {
    const text = `traced ${label}.`;
    messages.push({ text, ...(await route(text)) });
  };
  // The fault `early-answer` starts at the first send that has a key, and writes that send twenty commits later.
  for (const n of range(1, 10)) await send(overHttp, `http ${n}`);
  for (const n of range(1, 10)) await send(overSocket, `single ${n}`);
  await Promise.all(range(1, 40).map((n) => send(n % 4 === 0 ? overHttp : overSocket, `together ${n}`)));
  await bob.take('message', messages.length);

  // The tracer shares the broker's pipes, so the trace is whole once they have closed.
  await broker.kill('SIGTERM');
  const calls = callsIn(readFileSync(file, 'utf8'));
  return messages.map((message) => findOrderViolation(calls, message, bobsPort));
}

test.for(['auto', 'ws'])(
  'a message is written and flushed before its answer and its delivery, with the transport %s',
  async (transport) => {
    expect(await violationsWith(undefined, transport)).toEqual(Array(60).fill(undefined));
  },
);

test('the trace shows a broker that does not flush', async () => {
  expect(await violationsWith('no-flush')).toEqual(Array(60).fill('the journal was not flushed'));
});

test('the trace shows a broker that flushes after it has answered', async () => {
  expect(await violationsWith('early-answer')).toContain('its answer came before the commit');
});
