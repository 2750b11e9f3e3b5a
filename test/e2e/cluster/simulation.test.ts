import { expect, test } from 'vitest';
import { simulate } from '../simulation/driver.js';
import { repeated, testWithSeed } from '../simulation/seeded-test.js';

testWithSeed({
  nodes: 3,
  defaults: { kills: 7, messages: 20_000 },
  faultsFor(kills) {
    const outages = 2 + Math.ceil(kills / 6);
    return repeated({
      kill: kills,
      stop: Math.ceil(kills / 10),
      pause: outages,
      'cut bus': outages,
      'lost answers': 2 * outages,
      'database restart': Math.ceil(kills / 25),
    });
  },
  vitestArguments: '--config vitest.cluster.config.ts test/e2e/cluster/simulation',
});

// No connection of a device fails in this run, so only a commit that took effect unanswered can cause the retry.
test('a lost answer follows a real commit, which without deduplication doubles a message', {
  timeout: 180_000,
}, async () => {
  const { history } = await simulate({
    seed: 1,
    messages: 2000,
    nodes: 3,
    actions: ['send', 'rush'],
    faults: repeated({ 'lost answers': 3 }),
    planted: ['no-deduplication'],
    patienceMs: 500,
  });
  expect(history.violations).toHaveProperty(['doubled']);
});
