import type { Group } from 'holdline/admin';
import type { JSX } from 'preact';
import { useApi } from '../api.js';
import { formatNumber, formatTime, pluralise } from '../format.js';
import { type Pages, REFRESH_MS, useLoad, usePages } from '../load.js';
import { Await, Card } from '../parts/card.js';
import { Members, Summary } from '../parts/conversation.js';
import { LookUp } from '../parts/look-up.js';
import { MUTE, RestrictById, type Restriction } from '../parts/restriction.js';
import { PagedTable, Table } from '../parts/table.js';
import { hrefOf, navigate, type ViewProps } from '../route.js';

export function Groups({ query }: ViewProps): JSX.Element {
  return (
    <>
      <LookUp view="groups" name="group" query={query} />
      {query.group ? <OneGroup group={query.group} /> : <AllGroups />}
    </>
  );
}

function AllGroups(): JSX.Element {
  const api = useApi();
  return <GroupTable title="All groups" pages={usePages('groups', (page) => api.groups.listAll(page), REFRESH_MS)} />;
}

export function GroupTable({ title, pages }: { title: string; pages: Pages<Group> }): JSX.Element {
  return (
    <Card title={title}>
      <PagedTable
        pages={pages}
        idOf={({ group }) => group}
        empty="There are none."
        columns={{
          Group: ({ group }) => group,
          Name: ({ name }) => name,
          Members: ({ size }) => formatNumber(size),
          Created: ({ createdAt }) => formatTime(createdAt),
        }}
        actions={({ group }) => <a href={hrefOf('groups', { group })}>Open</a>}
      />
    </Card>
  );
}

function OneGroup({ group }: { group: string }): JSX.Element {
  const api = useApi();
  const details = useLoad(
    () => Promise.all([api.groups.get({ group }), api.channels.list({ group })]),
    group,
    REFRESH_MS,
  );
  const members = usePages('members', (page) => api.groups.members({ group, ...page }), REFRESH_MS);
  const reload = (): void => {
    for (const loaded of [details, members]) loaded.reload();
  };
  const mute: Restriction = {
    ...MUTE,
    impose: (user, durationMs) => api.groups.mute({ group, user, durationMs }),
    lift: (user) => api.groups.unmute({ group, user }),
    reload,
  };
  const removal = {
    note: 'They lose access to the group and its channels.',
    run: (user: string) => api.groups.remove({ group, members: [user] }),
    after: reload,
  };
  const question = `Dissolve “${group}”, and remove all its members and channels?`;
  const dissolve = {
    label: 'Dissolve',
    question,
    run: () => api.groups.dissolve({ group }),
    after: () => navigate('groups'),
  };
  return (
    <Await of={details}>
      {([info, { channels }]) => (
        <>
          <Summary
            title={info.name ?? group}
            sizeText={pluralise(info.size, 'member')}
            conversation={info}
            setMuteAll={(method) => api.groups[method]({ group })}
            deletion={dissolve}
            reload={details.reload}
          />
          <Members pages={members} scope="groups" mute={mute} removal={removal} />
          <RestrictById restrictions={[mute]} />
          <Card title="Channels">
            <Table
              rows={channels}
              idOf={({ channel }) => channel}
              empty="It has no channels."
              columns={{ Channel: ({ channel }) => channel, Name: (channel) => channel.name, Type: ({ type }) => type }}
            />
          </Card>
        </>
      )}
    </Await>
  );
}
