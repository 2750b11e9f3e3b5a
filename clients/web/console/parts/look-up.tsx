import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { useApi } from '../api.js';
import { requireId, unseenWarning } from '../ids.js';
import { REFRESH_MS, useLoad } from '../load.js';
import { navigate, type Query } from '../route.js';
import { Form } from './action.js';
import { Card } from './card.js';
import { Field } from './fields.js';

/**
 * A form that asks for an id, and opens `view` with that id as the query parameter `name`. It warns of a user who has
 * never been seen.
 */
export function LookUp({ view, name, query }: { view: string; name: string; query: Query }): JSX.Element {
  const [typed, setTyped] = useState(query[name] ?? '');
  const label = `${name[0]?.toUpperCase()}${name.slice(1)} id`;
  return (
    <Card>
      <Form inline label="Look up" run={() => navigate(view, { [name]: requireId(typed, label) })}>
        <Field label={label} value={typed} onValue={setTyped} required />
      </Form>
      {name === 'user' && query.user && <UnseenWarning user={query.user} />}
    </Card>
  );
}

function UnseenWarning({ user }: { user: string }): JSX.Element | null {
  const api = useApi();
  const { value } = useLoad(() => unseenWarning(api, [user]), user, REFRESH_MS);
  return value ? <p class="warning">{value}</p> : null;
}
