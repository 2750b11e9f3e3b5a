import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, start } from '../support/command.js';
import { takeSnapshot } from '../support/data-directory.js';
import { sign, TOKEN_SECRET, tempDir } from '../support/deployment.js';
import { Device } from '../support/device.js';

/** Makes a project that has the built command installed. */
function projectWithCommand() {
  const project = tempDir();
  const bin = join(project, 'node_modules/.bin');
  mkdirSync(bin, { recursive: true });
  writeFileSync(join(project, 'package.json'), '{}');
  symlinkSync(`${ROOT}dist/src/cli/main.js`, join(bin, 'holdline'));
  return project;
}

test.for([
  ['npm start --', () => ROOT],
  ['npx --no --offline holdline serve', projectWithCommand],
])('SIGTERM to `%s` drains and stops the broker', async ([command, directory]) => {
  const data = tempDir();
  const env = { HOLDLINE_TOKEN_SECRET: TOKEN_SECRET, npm_config_update_notifier: 'false' };
  const run = start([...command.split(' '), '--port', '0', '--data', data], { cwd: directory(), env });
  await run.prints('chat bob');
  const device = await Device.open(/ws:\S+/.exec(run.stdout)[0], 'binary');
  await device.call('connect', { token: await sign({ sub: 'alice' }), device: 'main', platform: 'other' });

  // The broker shares npm's output, so this resolves only once both have exited.
  await run.kill('SIGTERM');
  expect(await device.byeCode()).toBe('shutdown');
  const snapshot = await takeSnapshot(data);
  await snapshot.close();
  expect(snapshot.meta.isComplete).toBe(true);
});
