import type { KnownDevice } from 'holdline/admin';
import type { JSX } from 'preact';
import { useApi } from '../api.js';
import { formatTime, formatUntil } from '../format.js';
import { withUnseenWarning } from '../ids.js';
import { REFRESH_MS, useLoad, usePages } from '../load.js';
import { Action, Form } from '../parts/action.js';
import { Await, Badge, Card } from '../parts/card.js';
import { useLength } from '../parts/length.js';
import { LookUp } from '../parts/look-up.js';
import { Table } from '../parts/table.js';
import { hrefOf, type ViewProps } from '../route.js';
import { GroupTable } from './groups.js';

const STATES = { signedIn: 'Offline', displaced: 'Displaced', signedOut: 'Signed out' };

export function Users({ query }: ViewProps): JSX.Element {
  return (
    <>
      <LookUp view="users" name="user" query={query} />
      {query.user && <User user={query.user} />}
    </>
  );
}

function pushOf({ pushProvider, voipProvider, paired }: KnownDevice): string {
  const tokens = [pushProvider, voipProvider && `${voipProvider} (VoIP)`].filter(Boolean);
  return tokens.length === 0 ? 'No token' : [...tokens, ...(paired ? ['sealed'] : [])].join(', ');
}

function User({ user }: { user: string }): JSX.Element {
  const api = useApi();
  const standing = useLoad(() => api.users.standing({ user }), user, REFRESH_MS);
  const groups = usePages('groups', (page) => api.groups.list({ as: user, override: true, ...page }), REFRESH_MS);
  const kick = ({ device, state }: KnownDevice): JSX.Element | false =>
    state !== 'signedOut' && (
      <Action
        danger
        label="Kick"
        question={`Sign “${device}” out? It is disconnected, and gets no pushes until it signs in again. To stop it from signing in with the token that it has, revoke the user's tokens.`}
        run={() => api.devices.signOut({ as: user, override: true, device })}
        done="The device is signed out."
        after={standing.reload}
      />
    );
  const revoke = async (): Promise<string> => {
    await api.tokens.revoke({ user });
    return withUnseenWarning(api, [user], `The tokens of “${user}” are revoked.`);
  };
  const revocation = (
    <Action
      danger
      label="Revoke tokens"
      question={`Revoke every token of “${user}”? All their devices are disconnected, and can come back only with a new token from your app server.`}
      run={revoke}
      done={(message) => message}
      after={standing.reload}
    />
  );
  return (
    <Await of={standing}>
      {({ bannedUntil, devices }) => (
        <>
          <Card title={user} actions={<a href={hrefOf('push', { user })}>Why no push?</a>}>
            <Ban user={user} bannedUntil={bannedUntil} after={standing.reload} />
          </Card>
          <Card title="Devices" actions={revocation}>
            <Table
              rows={devices}
              idOf={({ device }) => device}
              empty="The broker knows no device of this user."
              columns={{
                Device: ({ device }) => device,
                State: ({ online, state }) =>
                  online ? <Badge tone="good">Online</Badge> : <Badge>{STATES[state]}</Badge>,
                Platform: ({ platform }) => platform,
                Language: ({ language }) => language,
                Push: pushOf,
                'Last seen': ({ online, lastSeenAt }) => (online ? 'Now' : formatTime(lastSeenAt)),
              }}
              actions={kick}
            />
          </Card>
          <GroupTable title="Groups" pages={groups} />
        </>
      )}
    </Await>
  );
}

function Ban({ user, bannedUntil, after }: { user: string; bannedUntil?: number; after(): void }): JSX.Element {
  const api = useApi();
  const length = useLength('Length of a ban');
  if (bannedUntil !== undefined) {
    return (
      <div class="actions">
        <p class="error">Banned {formatUntil(bannedUntil)}.</p>
        <Action label="Lift the ban" run={() => api.users.unban({ user })} done="The ban is lifted." after={after} />
      </div>
    );
  }
  const ban = async (): Promise<string> => {
    await api.users.ban({ user, durationMs: length.durationMs });
    return withUnseenWarning(api, [user], `“${user}” is banned.`);
  };
  return (
    <Form
      inline
      label="Ban"
      question={() =>
        withUnseenWarning(api, [user], `Ban “${user}” ${length.text}? All their devices are disconnected.`)
      }
      run={ban}
      done={(message) => message}
      after={after}
    >
      {length.field}
    </Form>
  );
}
