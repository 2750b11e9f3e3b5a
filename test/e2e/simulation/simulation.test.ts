import { expect, test } from 'vitest';
import { DAMAGE } from './damage.js';
import { simulate } from './driver.js';

function setting(name, fallback) {
  const value = Number(process.env[name] ?? fallback);
  if (!Number.isSafeInteger(value) || value < 1) throw new Error(`${name}: must be a whole number above 0`);
  return value;
}

const plan = { seed: setting('SEED', 1), kills: setting('KILLS', 4), messages: setting('MESSAGES', 4000) };
const command = `SEED=${plan.seed} KILLS=${plan.kills} MESSAGES=${plan.messages}`;
const timeout = 180_000 + plan.kills * 10_000 + plan.messages * 2;

// The title includes the seed, so that every failure prints it, even a timeout.
test(`every device agrees with the model through faults, with ${command}`, { timeout }, async () => {
  const { violations, stats } = await simulate({ ...plan, damage: Object.keys(DAMAGE), restores: 1, fullDisks: 1 });
  if (process.env.MESSAGES) console.log(command, JSON.stringify(stats));
  expect(violations).toEqual({});
  expect(stats.actions.SIGKILL).toBe(plan.kills);
  expect(stats.answered).toBeGreaterThan(plan.messages / 2);
});

test.for([
  // A checkpoint just before a kill hides this fault, so it gets three kills.
  ['early-answer', 'lost', 3],
  ['trusted-journal', 'lost', 1, ['emptied journal']],
  ['no-deduplication', 'doubled'],
  ['skipped-message', 'missing'],
  ['silent-recall', 'recall'],
  ['leaked-history', 'outsider'],
])(
  'with the fault %s planted, the violation is "%s"',
  { timeout: 180_000 },
  async ([fault, kind, kills = 1, damage]) => {
    const { violations } = await simulate({ seed: 1, kills, messages: 500, fault, damage });
    expect(violations).toHaveProperty([kind]);
  },
);
