import type { Audience } from 'holdline/admin';
import type { JSX } from 'preact';
import { useApi } from '../api.js';
import { formatNumber, pluralise } from '../format.js';
import { useLoad } from '../load.js';
import { Await, Card } from '../parts/card.js';

const MAX_LISTED = 50;

/** An audience as text, with a line for each condition. Long lists are cut short. */
function describeAudience(audience: Audience): string {
  if (typeof audience === 'string') return audience === 'online' ? 'Everyone who is online' : 'Everyone';
  const shorten = (_key: string, value: unknown): unknown =>
    Array.isArray(value) && value.length > MAX_LISTED
      ? [...value.slice(0, MAX_LISTED), `and ${formatNumber(value.length - MAX_LISTED)} more`]
      : value;
  return Object.entries(audience)
    .map(([condition, value]) => `${condition}: ${JSON.stringify(value, shorten)}`)
    .join('\n');
}

function AudienceCount({ audience }: { audience: Audience }): JSX.Element {
  const api = useApi();
  return (
    <Await of={useLoad(() => api.campaigns.count({ audience }))}>
      {({ users, devices }) => (
        <p>
          It now has {pluralise(users, 'user')} with {pluralise(devices, 'device')}.
        </p>
      )}
    </Await>
  );
}

/** What a campaign that has not ended sends, and to whom. It is loaded once, since it never changes and can be large. */
export function CampaignPlan({ campaign, isScheduled }: { campaign: string; isScheduled: boolean }): JSX.Element {
  const api = useApi();
  return (
    <Await of={useLoad(() => api.campaigns.get({ campaign, withPlan: true }))}>
      {({ plan }) =>
        plan && (
          <>
            <Card title="Message">
              {plan.pushTitle && <p>Push title: {plan.pushTitle}</p>}
              <blockquote>{plan.text}</blockquote>
            </Card>
            <Card title="Audience">
              <blockquote>{describeAudience(plan.audience)}</blockquote>
              {isScheduled && <AudienceCount audience={plan.audience} />}
              {plan.window && (
                <p>
                  It is sent from {plan.window.start} to {plan.window.end} each day, in {plan.window.timeZone}.
                </p>
              )}
              {plan.messagesPerSecond && <p>Messages a second: at most {plan.messagesPerSecond}.</p>}
            </Card>
          </>
        )
      }
    </Await>
  );
}
