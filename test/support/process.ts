import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Admin } from '../../clients/admin/src/index.js';
import { serve } from './command.js';
import { API_KEY, BASE_SETTINGS, sign, tempDir } from './deployment.js';
import { Device } from './device.js';

/** Starts a broker in a child process. `crash` kills it and starts it again on the same data. */
export async function deployProcess(settings, env) {
  const cwd = tempDir();
  writeFileSync(join(cwd, 'holdline.json'), JSON.stringify({ ...BASE_SETTINGS, ...settings }));
  const start = async () => {
    deployment.run = await serve({ cwd, env }, '--config', 'holdline.json');
    deployment.admin = new Admin({ url: `http://127.0.0.1:${deployment.run.port}`, apiKey: API_KEY });
  };
  const deployment = {
    cwd,
    async crash(meanwhile) {
      await deployment.run.kill('SIGKILL');
      await meanwhile?.();
      await start();
    },
    async login(user, params) {
      const device = await Device.open(`ws://127.0.0.1:${deployment.run.port}/ws`, 'binary');
      await device.call('connect', { token: await sign({ sub: user }), device: 'main', platform: 'other', ...params });
      return device;
    },
  };
  await start();
  return deployment;
}
