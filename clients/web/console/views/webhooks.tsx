import type { Params, Result } from 'holdline/admin';
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { useApi } from '../api.js';
import { formatTime, pluralise } from '../format.js';
import { REFRESH_MS, useLoad, usePages } from '../load.js';
import { Action } from '../parts/action.js';
import { Await, Badge, Card } from '../parts/card.js';
import { Select } from '../parts/fields.js';
import { PagedTable } from '../parts/table.js';
import { Endpoints } from './webhook-endpoints.js';

export function Webhooks(): JSX.Element {
  const api = useApi();
  return (
    <Await of={useLoad(() => api.webhooks.list(), '', REFRESH_MS)}>
      {({ endpoints }) => (
        <>
          <Card title="Endpoints">
            <Endpoints endpoints={endpoints} />
          </Card>
          <Failed endpoints={endpoints.map(({ name }) => name)} />
        </>
      )}
    </Await>
  );
}

function describeReplay({ count, skipped }: Result<'webhooks.replay'>): string {
  const replayed = `${pluralise(count, 'webhook')} will be posted again.`;
  return skipped ? `${replayed} Skipped ${pluralise(skipped, 'webhook')} whose endpoint has been removed.` : replayed;
}

/** The webhooks that have been given up. `endpoints` has the names of the endpoints that are in the settings. */
function Failed({ endpoints }: { endpoints: string[] }): JSX.Element {
  const api = useApi();
  const failed = usePages('webhooks', (page) => api.webhooks.failed(page), REFRESH_MS);
  const [chosen, choose] = useState('');
  /** The endpoint that takes the webhooks of the removed ones. */
  const to = endpoints.includes(chosen) ? chosen : endpoints[0];
  const removed = [...new Set(failed.value?.map(({ endpoint }) => endpoint))].filter(
    (name) => !endpoints.includes(name),
  );

  const replay = (label: string, params: Params<'webhooks.replay'>, question?: string): JSX.Element => (
    <Action
      key={label}
      label={label}
      question={question}
      run={() => api.webhooks.replay(params)}
      done={describeReplay}
      after={failed.reload}
    />
  );
  const discard = (ids?: string[]): JSX.Element => (
    <Action
      danger
      label={ids ? 'Discard' : 'Discard all'}
      question={`Forget ${ids ? 'this' : 'every failed'} webhook? It can then never be replayed.`}
      run={() => api.webhooks.discard({ ids })}
      done={({ count }) => `Discarded ${pluralise(count, 'webhook')}.`}
      after={failed.reload}
    />
  );
  const actionsOnAll = (
    <>
      {replay('Replay all', {}, 'Post every failed webhook again?')}
      {discard()}
    </>
  );
  return (
    <Card title="Failed" actions={Boolean(failed.value?.length) && actionsOnAll}>
      {removed.length > 0 && (
        <p class="warning">
          Some of these were for an endpoint that has been renamed or removed.{' '}
          {to ? 'They can be replayed to another.' : 'Add an endpoint to the settings to replay them.'}
        </p>
      )}
      {removed.length > 0 && to && (
        <>
          <Select
            label="Replay them to"
            value={to}
            onValue={choose}
            options={Object.fromEntries(endpoints.map((name) => [name, name]))}
          />
          <div class="actions">
            {removed.map((endpoint) =>
              replay(
                `Replay all of ${endpoint} to ${to}`,
                { endpoint, to },
                `Post every failed webhook of “${endpoint}” to “${to}”?`,
              ),
            )}
          </div>
        </>
      )}
      <PagedTable
        pages={failed}
        idOf={({ id }) => id}
        empty="No webhook has been given up."
        columns={{
          Event: ({ type, timestamp, webhookId }) => `${type}\n${formatTime(timestamp)}\n${webhookId}`,
          About: ({ about }) =>
            Object.entries(about)
              .map(([field, id]) => `${field} ${id}`)
              .join('\n'),
          Endpoint: ({ endpoint }) => (
            <>
              {endpoint} {removed.includes(endpoint) && <Badge tone="bad">Removed</Badge>}
            </>
          ),
          'Given up': ({ failedAt, detail }) => `${formatTime(failedAt)}\n${detail}`,
        }}
        actions={({ id, endpoint }) => (
          <>
            {removed.includes(endpoint)
              ? to && replay(`Replay to ${to}`, { ids: [id], to })
              : replay('Replay', { ids: [id] })}
            {discard([id])}
          </>
        )}
      />
    </Card>
  );
}
