import type { AuditRecord } from 'holdline/admin';
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { useApi } from '../api.js';
import { formatTime } from '../format.js';
import { idOf } from '../ids.js';
import { usePages } from '../load.js';
import { Form } from '../parts/action.js';
import { Badge, Card } from '../parts/card.js';
import { Field } from '../parts/fields.js';
import { PagedTable } from '../parts/table.js';
import { navigate, type ViewProps } from '../route.js';

const FILTERS = { key: 'Key name', method: 'Method', target: 'Target id' };

function describeTarget({ as, target, omitted }: AuditRecord): string | undefined {
  const parts = Object.entries({ ...(as && { as }), ...target }).map(
    ([name, ids]) => `${name}: ${[ids].flat().join(', ')}`,
  );
  return [...parts, ...(omitted ? [`and ${omitted} more`] : [])].join(' · ') || undefined;
}

function Filter({ query }: ViewProps): JSX.Element {
  const [typed, setTyped] = useState(query);
  const filter = (): void =>
    navigate('audit', Object.fromEntries(Object.keys(FILTERS).map((name) => [name, idOf(typed[name] ?? '')])));
  return (
    <Form inline label="Filter" run={filter}>
      {Object.entries(FILTERS).map(([name, label]) => (
        <Field
          key={name}
          label={label}
          value={typed[name] ?? ''}
          onValue={(text) => setTyped((old) => ({ ...old, [name]: text }))}
        />
      ))}
    </Form>
  );
}

export function Audit({ query }: ViewProps): JSX.Element {
  const api = useApi();
  const filters = { key: query.key, method: query.method, target: query.target };
  const isFiltered = Object.values(filters).some(Boolean);
  return (
    <Card title="Administrative calls">
      <Filter query={query} />
      <PagedTable
        pages={usePages('records', (page) => api.audit.list({ ...filters, ...page }))}
        idOf={({ id }) => id}
        empty={
          isFiltered ? 'No call matches. Check the spelling and the capitals.' : 'No administrative call has been made.'
        }
        columns={{
          Time: ({ at }) => formatTime(at),
          Key: ({ key, keySource }) => (keySource === 'settings' ? `${key} (setting)` : key),
          Method: ({ method }) => method,
          Target: describeTarget,
          Outcome: ({ error }) => (error ? <Badge tone="bad">Failed: {error.replaceAll('_', ' ')}</Badge> : 'Done'),
        }}
      />
    </Card>
  );
}
