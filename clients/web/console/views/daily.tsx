import type { DailyFigures } from 'holdline/admin';
import type { JSX } from 'preact';
import { useApi } from '../api.js';
import { formatNumber } from '../format.js';
import { REFRESH_MS, useLoad } from '../load.js';
import { Await, StatTiles } from '../parts/card.js';
import { Chart } from '../parts/chart.js';

const FIGURES = [
  ['Active users', 'activeUsers'],
  ['Peak connections', 'peakConnections'],
  ['Messages', 'messagesSent'],
] as const;

export function Daily(): JSX.Element {
  const api = useApi();
  return (
    <>
      <p class="muted">The last 30 days of all nodes. A day begins at midnight UTC.</p>
      <Await of={useLoad(() => api.stats.daily(), '', REFRESH_MS)}>{({ days }) => <Days days={days} />}</Await>
    </>
  );
}

function Days({ days }: { days: DailyFigures[] }): JSX.Element {
  const today = days.at(-1) as DailyFigures;
  const points = days.map((day) => ({ ...day, at: Date.parse(day.day) }));
  return (
    <>
      <StatTiles
        of={Object.fromEntries(FIGURES.map(([name, field]) => [`${name} today`, formatNumber(today[field])]))}
      />
      {FIGURES.map(([name, field]) => (
        <Chart key={field} daily title={name} points={points} series={{ [name]: (day) => day[field] }} />
      ))}
    </>
  );
}
