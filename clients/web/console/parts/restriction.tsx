import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { useApi } from '../api.js';
import { formatUntil } from '../format.js';
import { listOfIds, requireUsers, withUnseenWarning } from '../ids.js';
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
  /** Called after each change, also after one that has failed part of the way through a list of users. */
  reload(): void;
}

interface ButtonProps {
  restriction: Restriction;
  users(): string[];
}

const sentence = (users: string[], predicate: string): string =>
  users.length === 0 ? '' : `${listOfIds(users)} ${users.length === 1 ? 'is' : 'are'} ${predicate}. `;

export function Impose({ restriction, users, length }: ButtonProps & { length: Length }): JSX.Element {
  const api = useApi();
  const { imposeLabel, state, impose, reload } = restriction;
  const warned = (text: string): Promise<string> => withUnseenWarning(api, users(), text.trimEnd());
  const run = async (): Promise<string> => {
    const all = users();
    const report = await warned(sentence(all, `${state} here ${length.text}`));
    await Promise.all(all.map((user) => impose(user, length.durationMs))).finally(reload);
    return report;
  };
  const question = async (): Promise<string> => warned(`${imposeLabel} ${listOfIds(users())} here ${length.text}?`);
  return <Action danger label={imposeLabel} question={question} run={run} done={(report) => report} />;
}

export function Lift({ restriction: { liftLabel, state, lift, reload }, users }: ButtonProps): JSX.Element {
  const api = useApi();
  const run = async (): Promise<string> => {
    const all = users();
    const results = await Promise.all(all.map(lift)).finally(reload);
    const lifted = all.filter((_, i) => results[i]?.lifted);
    const others = all.filter((_, i) => !results[i]?.lifted);
    const report = sentence(lifted, `no longer ${state} here`);
    if (others.length === 0) return report;
    throw new Error(
      await withUnseenWarning(
        api,
        others,
        `${report}Nothing to lift: ${sentence(others, `not ${state} here`)}`.trimEnd(),
      ),
    );
  };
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
