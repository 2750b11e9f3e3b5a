import type { Result } from 'holdline/admin';
import type { JSX } from 'preact';
import { formatTime, pluralise } from '../format.js';
import { Badge, type Tone } from '../parts/card.js';
import { Table } from '../parts/table.js';

export type Endpoint = Result<'webhooks.list'>['endpoints'][number];

const MAX_NAMED_EVENTS = 6;
const STATES: Record<Endpoint['state'], [name: string, tone: Tone]> = {
  untried: ['Not tried yet', 'plain'],
  healthy: ['Healthy', 'good'],
  retrying: ['Retrying some', 'bad'],
  failing: ['Failing', 'bad'],
};

export function Endpoints({ endpoints }: { endpoints: Endpoint[] }): JSX.Element {
  return (
    <Table
      rows={endpoints}
      idOf={({ name }) => name}
      empty="The setting “webhooks” has no endpoint."
      columns={{
        Endpoint: ({ name, origin }) => `${name}\n${origin}`,
        State: ({ state, failingSince }) => (
          <>
            <Badge tone={STATES[state][1]}>{STATES[state][0]}</Badge>
            {failingSince && `\nsince ${formatTime(failingSince)}`}
          </>
        ),
        Waiting: ({ backlog, isBacklogPartial }) =>
          `${isBacklogPartial ? 'At least ' : ''}${pluralise(backlog, 'webhook')}`,
        'Last error': ({ lastError }) => lastError && `${lastError.detail}\n${formatTime(lastError.at)}`,
        'Last accepted': ({ lastAcceptedAt }) => lastAcceptedAt && formatTime(lastAcceptedAt),
        Events: ({ events }) =>
          events.length > MAX_NAMED_EVENTS ? pluralise(events.length, 'type') : events.join(', '),
      }}
    />
  );
}
