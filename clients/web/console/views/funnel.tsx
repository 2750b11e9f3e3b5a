import type { Campaign, Funnel } from 'holdline/admin';
import type { JSX } from 'preact';
import { formatNumber } from '../format.js';
import { Card } from '../parts/card.js';

type Progress = Pick<Campaign, 'funnel' | 'audienceSize'>;

const LATER_STAGES: Record<Exclude<keyof Funnel, 'targeted'>, string> = {
  delivered: 'Delivered',
  pushed: 'Pushed',
  shown: 'Shown',
  clicked: 'Clicked',
  failed: 'Push failed',
  expired: 'Expired',
};

/** The size of the whole audience, if it is known. Users who join it after the count can be targeted too. */
const wholeOf = ({ funnel, audienceSize }: Progress): number | undefined =>
  audienceSize === undefined ? undefined : Math.max(audienceSize, funnel.targeted);

export function describeTargeted(progress: Progress): string {
  const whole = wholeOf(progress);
  return formatNumber(progress.funnel.targeted) + (whole === undefined ? '' : ` of ${formatNumber(whole)}`);
}

/** One stage of a funnel. It shows no share if `whole` is unknown or zero. */
function Stage({
  name,
  users,
  whole,
  text = formatNumber(users),
}: {
  name: string;
  users: number;
  whole?: number;
  text?: string;
}): JSX.Element {
  return (
    <li>
      <span>{name}</span>
      {whole ? <progress value={users / whole} aria-label={name} /> : <span />}
      <b>{text}</b>
      <span class="muted">{whole ? `${Math.floor((100 * users) / whole)}%` : ''}</span>
    </li>
  );
}

export function FunnelCard(progress: Progress): JSX.Element {
  const { funnel } = progress;
  return (
    <Card title="Funnel, in users">
      <ul class="funnel">
        <Stage name="Targeted" users={funnel.targeted} whole={wholeOf(progress)} text={describeTargeted(progress)} />
        {Object.entries(LATER_STAGES).map(([stage, name]) => (
          <Stage key={stage} name={name} users={funnel[stage as keyof Funnel]} whole={funnel.targeted} />
        ))}
      </ul>
      <p class="muted">The later stages are shares of the users who were targeted.</p>
    </Card>
  );
}
