import { expect, onTestFinished, test } from 'vitest';
import { createClusterSettings, describeMissingServers, startNats, startPostgres } from '../../../scripts/servers.js';
import { follow, shows, useConsole } from '../../support/console-page.js';
import { range } from '../../support/helpers.js';
import { deployProcess } from '../../support/process.js';

const openConsole = useConsole();

/** Starts three broker processes on PostgreSQL and NATS. Their leases outlast the test, so a paused node stays a member. */
async function startCluster() {
  expect(describeMissingServers()).toBeUndefined();
  const [postgres, [nats]] = await Promise.all([startPostgres(), startNats()]);
  onTestFinished(() => Promise.all([postgres.remove(), nats.stop()]));
  const settings = { ...(await createClusterSettings({ postgres: postgres.url, nats: nats.url })), leaseMs: 120_000 };
  const nodes = [];
  for (const _ of range(1, 3)) nodes.push(await deployProcess(settings));
  return nodes;
}

test('Live, Daily and Nodes add up a cluster, and show a node that goes silent, returns and stops', async () => {
  const nodes = await startCluster();
  const [alice, bob] = await Promise.all(['alice', 'bob', 'carol'].map((user, i) => nodes[i].login(user)));
  await alice.say('user:carol', 'hi');
  await bob.say('user:carol', 'hi');
  const url = `http://127.0.0.1:${nodes[0].run.port}`;
  const views = ['live', 'daily', 'nodes'].map((view) => openConsole(url, view));
  const [live, daily, list] = await Promise.all(views);
  const states = () => list.locator('tbody .badge').allTextContents();
  await shows(live.locator('.figures'), 'Connections3');
  await shows(daily.locator('.figures'), 'Active users today3', 'Peak connections today3', 'Messages today2');
  await expect.poll(states).toEqual(['Ready', 'Ready', 'Ready']);
  const third = await list.locator('tbody code').last().textContent();

  void nodes[2].run.kill('SIGSTOP');
  await expect.poll(states).toEqual(['Ready', 'Ready', 'Silent']);
  await shows(live.getByRole('alert'), third);
  await shows(live.locator('.figures'), 'Connections2');
  await daily.reload();
  await shows(daily.locator('.figures'), 'Active users today3');
  await follow(daily, 'Nodes');
  await follow(daily.getByRole('row').filter({ hasText: 'Silent' }), 'Charts');
  await shows(daily.locator('main'), `node ${third}`, 'did not answer');
  expect(await daily.locator('main').textContent()).not.toContain('Waiting');

  void nodes[2].run.kill('SIGCONT');
  await expect.poll(states).toEqual(['Ready', 'Ready', 'Ready']);
  await shows(live.locator('.figures'), 'Connections3');
  await expect.poll(() => live.getByRole('alert').count()).toBe(0);
  await shows(daily.locator('.figures'), 'Connections1');

  await nodes[2].run.kill('SIGTERM');
  await expect.poll(states).toEqual(['Ready', 'Ready', 'Gone']);
  await shows(live.locator('.figures'), 'Connections2');
  await shows(daily.getByRole('alert'), 'not running');
  expect(await daily.locator('.figures').count()).toBe(0);
}, 240_000);
