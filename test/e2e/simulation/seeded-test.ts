import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../../support/command.js';
import { simulate } from './driver.js';
import { writeHistory } from './history-file.js';

function setting(name, fallback, least = 1) {
  const value = Number(process.env[name] ?? fallback);
  if (!Number.isSafeInteger(value) || value < least) throw new Error(`${name}: must be a whole number from ${least}`);
  return value;
}

/** Repeats each fault's name as often as `counts` says. */
export const repeated = (counts) => Object.entries(counts).flatMap(([fault, count]) => Array(count).fill(fault));

/**
 * Defines the test that runs a simulation with the environment's SEED, KILLS and MESSAGES. The run ends by killing every
 * node, so `faultsFor` is given the number of kills that are left for the plan.
 */
export function testWithSeed({ nodes, defaults, faultsFor, vitestArguments }) {
  const seed = setting('SEED', 1);
  const kills = setting('KILLS', defaults.kills, nodes);
  const messages = setting('MESSAGES', defaults.messages);
  const variables = `SEED=${seed} KILLS=${kills} MESSAGES=${messages}`;
  const timeout = 300_000 + kills * 10_000 + messages * 2 * nodes;

  // The title includes the seed, so that every failure prints it, even a timeout.
  test(`every device agrees with the model through faults, with ${variables}`, { timeout }, async () => {
    const run = await simulate({ seed, messages, nodes, faults: faultsFor(kills - nodes) });
    const { stats, history } = run;
    if (process.env.MESSAGES) console.log(variables, JSON.stringify(stats));
    if (history.hasViolations) {
      const command = `${variables} npx vitest run ${vitestArguments} -t 'every device'`;
      const path = join(ROOT, 'build', 'simulation', `nodes-${nodes}-seed-${seed}-${Date.now()}.jsonl`);
      await writeHistory(path, run, command);
      console.error(`The history of this run is in ${path}\nRepeat it with: ${command}`);
    }
    expect(history.violations).toEqual({});
    expect(stats.kills).toBe(kills);
    expect(stats.answered).toBeGreaterThan(messages / 2);
  });
}
