import type { Group, Result } from 'holdline/admin';
import type { JSX } from 'preact';
import { useApi } from '../api.js';
import { formatTime, formatUntil } from '../format.js';
import { listOfIds } from '../ids.js';
import type { Pages } from '../load.js';
import { hrefOf } from '../route.js';
import { Action } from './action.js';
import { Badge, Card } from './card.js';
import { useLength } from './length.js';
import { Impose, Lift, type Restriction } from './restriction.js';
import { PagedTable } from './table.js';

interface SummaryProps {
  title: string;
  sizeText: string;
  conversation: Pick<Group, 'createdAt' | 'mutedAll'>;
  setMuteAll(method: 'muteAll' | 'unmuteAll'): Promise<unknown>;
  deletion: { label: string; question: string; run(): Promise<unknown>; after(): void };
  reload(): void;
}

/** A summary of a group or a room, with buttons for mute-all and for deleting it. */
export function Summary({
  title,
  sizeText,
  conversation: { createdAt, mutedAll },
  setMuteAll,
  deletion,
  reload,
}: SummaryProps): JSX.Element {
  const muting = mutedAll
    ? { label: 'Unmute all', done: 'Members can write again.' }
    : { label: 'Mute all', done: 'Everyone is muted.', question: 'Stop everyone from writing here?' };
  const exceptions = mutedAll?.except.length ? ` but ${listOfIds(mutedAll.except)}` : '';
  return (
    <Card title={title}>
      <p>
        {sizeText}. Created {formatTime(createdAt)}.{' '}
        {mutedAll && `Everyone${exceptions} is muted ${formatUntil(mutedAll.until)}.`}
      </p>
      <div class="actions">
        <Action {...muting} run={() => setMuteAll(mutedAll ? 'unmuteAll' : 'muteAll')} after={reload} />
        <Action danger {...deletion} question={`${deletion.question} This cannot be undone.`} />
      </div>
    </Card>
  );
}

type Member = Result<'rooms.members'>['members'][number];

interface MembersProps {
  pages: Pages<Member>;
  scope: 'groups' | 'rooms';
  mute: Restriction;
  ban?: Restriction;
  /** `note` tells the operator what a removal does and does not do. */
  removal: { note: string; run(user: string): Promise<unknown>; after(): void };
}

function describeMutes({ mutedUntil, mutedEverywhereUntil }: Member, scope: string): JSX.Element | undefined {
  if (!mutedUntil && !mutedEverywhereUntil) return undefined;
  return (
    <>
      <Badge tone="bad">Muted</Badge> {mutedUntil && `here ${formatUntil(mutedUntil)}. `}
      {mutedEverywhereUntil && `in all ${scope} ${formatUntil(mutedEverywhereUntil)}.`}
    </>
  );
}

export function Members({ pages, scope, mute, ban, removal }: MembersProps): JSX.Element {
  const api = useApi();
  const length = useLength(ban ? 'Length of a mute or a ban' : 'Length of a mute');
  const actions = ({ user, mutedUntil, mutedEverywhereUntil }: Member): JSX.Element => (
    <>
      <a href={hrefOf('users', { user })}>Open</a>
      {mutedUntil ? (
        <Lift restriction={mute} users={() => [user]} />
      ) : (
        <Impose restriction={mute} users={() => [user]} length={length} />
      )}
      {mutedEverywhereUntil && (
        <Action
          label={`Unmute in all ${scope}`}
          run={() => api.users.unmute({ user, scope })}
          done={`“${user}” is no longer muted in all ${scope}.`}
          after={pages.reload}
        />
      )}
      <Action
        danger
        label="Remove"
        question={`Remove “${user}”? ${removal.note}`}
        run={() => removal.run(user)}
        done={`“${user}” is removed.`}
        after={removal.after}
      />
      {ban && <Impose restriction={ban} users={() => [user]} length={length} />}
    </>
  );
  return (
    <Card title="Members">
      <div class="row">{length.field}</div>
      <PagedTable
        pages={pages}
        idOf={({ user }) => user}
        empty="Nobody is here."
        columns={{ User: ({ user }) => user, Mute: (member) => describeMutes(member, scope) }}
        actions={actions}
      />
    </Card>
  );
}
