import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempDir } from '../../support/deployment.js';
import { DAMAGE } from './damage.js';
import { simulate } from './driver.js';
import { writeHistory } from './history-file.js';
import { makePlan } from './plan.js';
import { repeated, testWithSeed } from './seeded-test.js';
import { CHATS, homeOf, hostsIn } from './topology.js';

/** These kills take a time that grows with the store, so each comes only once in `KILLS_PER_ROUND`. */
const COSTLY_KILLS = [...Object.keys(DAMAGE), 'killed restore'];
const KILLS_PER_ROUND = 50;

const faultsFor = (kills) => [
  ...Array.from({ length: kills }, (_, i) => COSTLY_KILLS[i % KILLS_PER_ROUND] ?? 'kill'),
  ...repeated({
    stop: Math.ceil(kills / 10),
    'full disk': Math.ceil(kills / KILLS_PER_ROUND),
    'clock shift': Math.max(8, kills),
  }),
];

testWithSeed({
  nodes: 1,
  defaults: { kills: 6, messages: 4000 },
  faultsFor,
  vitestArguments: '--project=once test/e2e/simulation',
});

test('a seed gives the same plan twice, and another seed gives another', () => {
  const faults = [...faultsFor(5), 'pause', 'cut bus', 'lost answers', 'database restart'];
  const planOf = (seed) => JSON.stringify(makePlan({ seed, messages: 1000, nodes: 3, faults }));
  expect(planOf(1)).toBe(planOf(1));
  expect(planOf(2)).not.toBe(planOf(1));
  for (const fault of faults) expect(planOf(1)).toContain(`"fault":"${fault}"`);
});

test('each group and channel has senders on all three nodes of a cluster', () => {
  for (const chat of CHATS.filter(({ group }) => group)) {
    expect(new Set(hostsIn(chat).map((host) => homeOf(host, 3))).size, chat.name).toBe(3);
  }
});

const simulateWith = (planted, plan) =>
  simulate({ seed: 1, messages: 500, nodes: 1, planted, patienceMs: 500, ...plan });

test.for([
  // A checkpoint just before a kill hides this fault, so it gets two kills before the last.
  ['early-answer', 'lost', ['kill', 'kill']],
  ['trusted-journal', 'lost', ['emptied journal']],
  ['no-deduplication', 'doubled'],
  ['skipped-message', 'missing'],
  ['silent-recall', 'recall'],
  ['leaked-history', 'outsider'],
])('with the fault %s planted, the violation is "%s"', { timeout: 180_000 }, async ([fault, kind, faults]) => {
  expect((await simulateWith([fault], { faults })).history.violations).toHaveProperty([kind]);
});

// These faults do not touch each other, so they share a run.
test('faults planted in rooms, channels, edits and push are each caught, and the history is kept', {
  timeout: 180_000,
}, async () => {
  const run = await simulateWith(['repeated-room-message', 'leaked-channel', 'silent-edit', 'lost-push'], {
    actions: repeated({ send: 1, sendToRoom: 1, edit: 1, membership: 2 }),
  });
  const including = (pattern) => expect.arrayContaining([expect.stringMatching(pattern)]);
  expect(run.history.violations).toMatchObject({
    room: including(/got send (\d+) .* after send \1$/),
    outsider: including(/in group:\w+\//),
    edit: including(/lacks the edit/),
    push: including(/was not pushed/),
  });

  const path = join(tempDir(), 'history.jsonl');
  await writeHistory(path, run, 'the command');
  const [first, ...rest] = readFileSync(path, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(first).toMatchObject({ command: 'the command', violations: run.history.violations });
  expect(rest.filter(({ record }) => record === 'send')).toHaveLength(run.stats.sends);
  expect(new Set(rest.map(({ record }) => record))).toEqual(
    new Set(['step', 'change', 'send', 'view', 'room', 'push']),
  );
});
