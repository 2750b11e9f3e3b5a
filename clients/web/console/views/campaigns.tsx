import type { Campaign } from 'holdline/admin';
import type { JSX } from 'preact';
import { useApi } from '../api.js';
import { formatNumber, formatTime, pluralise } from '../format.js';
import { REFRESH_MS, useLoad, usePages } from '../load.js';
import { Action } from '../parts/action.js';
import { Await, Badge, Card, type Tone } from '../parts/card.js';
import { LookUp } from '../parts/look-up.js';
import { PagedTable } from '../parts/table.js';
import { hrefOf, type ViewProps } from '../route.js';
import { CampaignPlan } from './campaign-plan.js';
import { describeTargeted, FunnelCard } from './funnel.js';

const STATES: Record<Campaign['state'], [name: string, tone: Tone]> = {
  scheduled: ['Scheduled', 'plain'],
  sending: ['Sending', 'good'],
  sent: ['Sent', 'good'],
  expired: ['Expired', 'bad'],
  cancelled: ['Cancelled', 'bad'],
};

const stateOf = ({ state }: Campaign): JSX.Element => <Badge tone={STATES[state][1]}>{STATES[state][0]}</Badge>;

const isRunning = ({ state }: Campaign): boolean => state === 'scheduled' || state === 'sending';
const linkToSet = ({ set }: Campaign): JSX.Element | undefined =>
  set ? <a href={hrefOf('campaigns', { set })}>{set}</a> : undefined;

export function Campaigns({ query }: ViewProps): JSX.Element {
  const { campaign, set } = query;
  if (campaign) return <OneCampaign campaign={campaign} />;
  return (
    <>
      <LookUp view="campaigns" name="set" query={query} />
      {set && <SetReport set={set} />}
      <CampaignList set={set} />
    </>
  );
}

function SetReport({ set }: { set: string }): JSX.Element {
  const api = useApi();
  return (
    <Await of={useLoad(() => api.campaigns.report({ set }), '', REFRESH_MS)}>
      {({ campaigns, funnel }) => (
        <>
          <p class="muted">
            The set {set} has {pluralise(campaigns, 'campaign')}. A user counts once in each.{' '}
            <a href={hrefOf('campaigns')}>Show all campaigns</a>
          </p>
          {campaigns > 0 && <FunnelCard funnel={funnel} />}
        </>
      )}
    </Await>
  );
}

function CampaignList({ set }: { set?: string }): JSX.Element {
  const api = useApi();
  return (
    <Card title="Newest first" actions={<a href={hrefOf('compose')}>Compose one</a>}>
      <PagedTable
        pages={usePages('campaigns', (page) => api.campaigns.list({ set, ...page }), REFRESH_MS)}
        idOf={({ campaign }) => campaign}
        empty="There are no campaigns."
        columns={{
          Campaign: ({ summary }) => summary,
          Account: ({ account }) => account,
          Set: linkToSet,
          State: stateOf,
          Start: ({ startAt }) => formatTime(startAt),
          Targeted: describeTargeted,
          Delivered: ({ funnel }) => `${formatNumber(funnel.delivered)} of ${formatNumber(funnel.targeted)}`,
        }}
        actions={({ campaign }) => <a href={hrefOf('campaigns', { campaign })}>Open</a>}
      />
    </Card>
  );
}

function OneCampaign({ campaign }: { campaign: string }): JSX.Element {
  const api = useApi();
  const loaded = useLoad(() => api.campaigns.get({ campaign }), '', REFRESH_MS);
  return (
    <Await of={loaded}>
      {(details) => (
        <>
          <Card title={details.summary || details.campaign} actions={stateOf(details)}>
            <p class="muted">
              From {details.account}, as a {details.kind === 'silent' ? 'silent push' : details.kind}
              {details.set && <>, in the set {linkToSet(details)}</>}. Its lifetime is from{' '}
              {formatTime(details.startAt)} to {formatTime(details.expiresAt)}.
            </p>
            <Stop campaign={details} after={loaded.reload} />
          </Card>
          {details.state !== 'scheduled' && <FunnelCard {...details} />}
          {isRunning(details) && <CampaignPlan campaign={campaign} isScheduled={details.state === 'scheduled'} />}
        </>
      )}
    </Await>
  );
}

/** Cancels a campaign that is running. One that has been sent can only have its undelivered messages withdrawn. */
function Stop({ campaign: details, after }: { campaign: Campaign; after(): void }): JSX.Element | null {
  const api = useApi();
  const { campaign, state, expiresAt, funnel } = details;
  const undelivered = funnel.targeted - funnel.delivered - funnel.expired;
  const canWithdraw = state === 'sent' && undelivered > 0 && expiresAt > Date.now();
  if (!isRunning(details) && !canWithdraw) return null;
  const texts = canWithdraw
    ? {
        label: 'Withdraw where undelivered',
        question: `Withdraw it from the ${pluralise(undelivered, 'user')} to whom it has not been delivered?`,
        done: 'It is withdrawn where it was undelivered.',
      }
    : {
        label: 'Cancel the campaign',
        question: 'Stop it, and withdraw it from the users whom it has not reached?',
        done: 'It is stopped, and withdrawn where it was undelivered.',
      };
  return (
    <div class="actions">
      <Action danger {...texts} run={() => api.campaigns.cancel({ campaign })} after={after} />
    </div>
  );
}
