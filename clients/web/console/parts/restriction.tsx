import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { type Api, describeError, useApi } from '../api.js';
import { formatUntil } from '../format.js';
import { listOfIds, requireUsers, unseenWarning, withUnseenWarning } from '../ids.js';
import type { Pages } from '../load.js';
import { Action } from './action.js';
import { Card } from './card.js';
import { Field } from './fields.js';
import { type Length, useLength } from './length.js';
import { PagedTable } from './table.js';

export const MUTE = { imposeLabel: 'Mute', liftLabel: 'Unmute', state: 'muted' };
export const BAN = { imposeLabel: 'Ban', liftLabel: 'Lift the ban', state: 'banned' };

/** A mute or a ban in one group or room. */
export interface Restriction extends Record<keyof typeof MUTE, string> {
  impose(user: string, durationMs: number | undefined): Promise<unknown>;
  lift(user: string): Promise<{ lifted: boolean }>;
  /** Called after each change, also after one that has failed for some of its users. */
  reload(): void;
}

interface ButtonProps {
  restriction: Restriction;
  users(): string[];
}

/**
 * Makes a change for each user, and says what became of every one. `change` resolves to what is then true of its user,
 * such as “muted here”. If it fails for anyone, the whole report is thrown, so that it shows as an error.
 */
async function changeEach(api: Api, users: string[], change: (user: string) => Promise<string>): Promise<string> {
  // The look-up comes first, so that it refuses a bad id before anything has changed.
  const warning = await unseenWarning(api, users);
  const results = await Promise.allSettled(users.map(change));
  const [changed, failed] = [new Map<string, string[]>(), new Map<string, string[]>()];
  for (const [i, result] of results.entries()) {
    const [byText, text] =
      result.status === 'fulfilled' ? [changed, result.value] : [failed, describeError(result.reason)];
    byText.set(text, [...(byText.get(text) ?? []), users[i] as string]);
  }
  const report = [
    ...[...changed].map(([state, some]) => `${listOfIds(some)} ${some.length === 1 ? 'is' : 'are'} ${state}.`),
    ...[...failed].map(([problem, some]) => `For ${listOfIds(some)}: ${problem}`),
    warning,
  ]
    .join(' ')
    .trimEnd();
  if (failed.size > 0) throw new Error(report);
  return report;
}

export function Impose({ restriction, users, length }: ButtonProps & { length: Length }): JSX.Element {
  const api = useApi();
  const { imposeLabel, state, impose, reload } = restriction;
  const change = async (user: string): Promise<string> => {
    await impose(user, length.durationMs);
    return `${state} here ${length.text}`;
  };
  const question = (): Promise<string> =>
    withUnseenWarning(api, users(), `${imposeLabel} ${listOfIds(users())} here ${length.text}?`);
  const run = (): Promise<string> => changeEach(api, users(), change).finally(reload);
  return <Action danger label={imposeLabel} question={question} run={run} done={(report) => report} />;
}

export function Lift({ restriction: { liftLabel, state, lift, reload }, users }: ButtonProps): JSX.Element {
  const api = useApi();
  const change = async (user: string): Promise<string> => {
    if (!(await lift(user)).lifted) throw new Error(`Not ${state} here, so there is nothing to lift.`);
    return `no longer ${state} here`;
  };
  const run = (): Promise<string> => changeEach(api, users(), change).finally(reload);
  return <Action label={liftLabel} run={run} done={(report) => report} />;
}

/** Restricts users whose ids are typed, for those who are absent or far down a long list. */
export function RestrictById({ restrictions }: { restrictions: Restriction[] }): JSX.Element {
  const [typed, setTyped] = useState('');
  const length = useLength('Length');
  const users = (): string[] => requireUsers(typed);
  return (
    <Card title="By id">
      <div class="row">
        <Field label="User ids" rows={1} value={typed} onValue={setTyped} />
        {length.field}
      </div>
      <div class="actions">
        {restrictions.map((restriction) => (
          <>
            <Impose restriction={restriction} users={users} length={length} />
            <Lift restriction={restriction} users={users} />
          </>
        ))}
      </div>
    </Card>
  );
}

interface RestrictedProps {
  title: string;
  restriction: Restriction;
  pages: Pages<{ user: string; until: number }>;
}

export function Restricted({ title, restriction, pages }: RestrictedProps): JSX.Element {
  return (
    <Card title={title}>
      <PagedTable
        pages={pages}
        idOf={({ user }) => user}
        empty={`Nobody is ${restriction.state} here.`}
        columns={{ User: ({ user }) => user, Lasts: ({ until }) => formatUntil(until) }}
        actions={({ user }) => <Lift restriction={restriction} users={() => [user]} />}
      />
    </Card>
  );
}
