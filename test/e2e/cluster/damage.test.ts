import pg from 'pg';
import { expect, test } from 'vitest';
import { holdline } from '../../support/command.js';
import { deploy } from '../../support/deployment.js';
import { texts } from '../../support/helpers.js';

test('a damaged row in PostgreSQL costs one message, and check and repair name it', async () => {
  const deployment = await deploy({ logLevel: 'silent' }, 1);
  const { postgres } = deployment.backends;
  const run = (command) => holdline([command], { env: { HOLDLINE_POSTGRES: postgres } }).exited;
  const alice = await deployment.online('alice');
  await alice.sayAll('user:bob', ['one', 'PAY-100', 'three']);
  const pool = new pg.Pool({ connectionString: postgres });
  await pool
    .query(`UPDATE holdline_rows SET value = overlay(value PLACING 'PAY-900' FROM position('PAY-100' IN value))
            WHERE position('PAY-100' IN value) > 0`)
    .finally(() => pool.end());

  const bob = await deployment.login('bob');
  expect(texts(await bob.take('message', 2))).toEqual(['one', 'three']);
  expect(await bob.next('gap')).toMatchObject({ after: 1, before: 3 });
  await deployment.stop();
  expect(await run('check')).toMatchObject({ status: 1, stdout: 'private log alice / bob: entry 2 is damaged\n' });
  expect(await run('repair')).toMatchObject({ status: 0, stdout: expect.stringContaining('entry 2 is lost') });
  await deployment.start();
  const again = await deployment.online('alice');
  expect(texts(await again.history('user:bob'))).toEqual(['one', 'three']);
  expect(again.hello.epoch).not.toBe(alice.hello.epoch);
});
