import type { JSX } from 'preact';
import { useApi } from '../api.js';
import { formatNumber, pluralise } from '../format.js';
import { REFRESH_MS, useLoad, usePages } from '../load.js';
import { Await, Card } from '../parts/card.js';
import { Members, Summary } from '../parts/conversation.js';
import { LookUp } from '../parts/look-up.js';
import { BAN, MUTE, RestrictById, Restricted, type Restriction } from '../parts/restriction.js';
import { PagedTable } from '../parts/table.js';
import { hrefOf, navigate, type ViewProps } from '../route.js';

/** A room's bans and mutes are read less often, since the broker finds them among the rows of its whole allow list. */
const RULES_REFRESH_MS = 30_000;

export function Rooms({ query }: ViewProps): JSX.Element {
  return (
    <>
      <LookUp view="rooms" name="room" query={query} />
      {query.room ? <OneRoom room={query.room} /> : <AllRooms />}
    </>
  );
}

function AllRooms(): JSX.Element {
  const api = useApi();
  return (
    <Card title="All rooms">
      <PagedTable
        pages={usePages('rooms', (page) => api.rooms.list(page), REFRESH_MS)}
        idOf={({ room }) => room}
        empty="There are none."
        columns={{
          Room: ({ room }) => room,
          Users: ({ count }) => formatNumber(count),
          Entry: ({ entry }) => (entry === 'anyone' ? 'Anyone' : 'Those allowed'),
          History: ({ storeHistory }) => (storeHistory ? 'Stored' : 'Not stored'),
          'Messages shed': ({ shed }) => formatNumber(shed.low + shed.normal),
        }}
        actions={({ room }) => <a href={hrefOf('rooms', { room })}>Open</a>}
      />
    </Card>
  );
}

function OneRoom({ room }: { room: string }): JSX.Element {
  const api = useApi();
  const details = useLoad(() => api.rooms.get({ room }), room, REFRESH_MS);
  const members = usePages('members', (page) => api.rooms.members({ room, ...page }), REFRESH_MS);
  const bans = usePages('users', (page) => api.rooms.bans({ room, ...page }), RULES_REFRESH_MS);
  const mutes = usePages('users', (page) => api.rooms.mutes({ room, ...page }), RULES_REFRESH_MS);
  const reload = (): void => {
    for (const loaded of [details, members, bans, mutes]) loaded.reload();
  };
  const mute: Restriction = {
    ...MUTE,
    impose: (user, durationMs) => api.rooms.mute({ room, user, durationMs }),
    lift: (user) => api.rooms.unmute({ room, user }),
    reload,
  };
  const ban: Restriction = {
    ...BAN,
    impose: (user, durationMs) => api.rooms.ban({ room, user, durationMs }),
    lift: (user) => api.rooms.unban({ room, user }),
    reload,
  };
  const removal = {
    note: 'They can join again, unless you ban them.',
    run: (user: string) => api.rooms.leave({ as: user, override: true, room }),
    after: reload,
  };
  const question = `Destroy “${room}”, with its attributes and history?`;
  const destroy = {
    label: 'Destroy',
    question,
    run: () => api.rooms.destroy({ room }),
    after: () => navigate('rooms'),
  };
  return (
    <Await of={details}>
      {(info) => (
        <>
          <Summary
            title={room}
            sizeText={`${pluralise(info.count, 'user')} in it`}
            conversation={info}
            setMuteAll={(method) => api.rooms[method]({ room })}
            deletion={destroy}
            reload={details.reload}
          />
          <Members pages={members} scope="rooms" mute={mute} ban={ban} removal={removal} />
          <div class="columns">
            <Restricted title="Bans" restriction={ban} pages={bans} />
            <Restricted title="Mutes" restriction={mute} pages={mutes} />
          </div>
          <RestrictById restrictions={[mute, ban]} />
        </>
      )}
    </Await>
  );
}
