import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { Select } from './fields.js';

const MINUTE_MS = 60_000;
const MINUTES = {
  10: 'for 10 minutes',
  60: 'for an hour',
  1440: 'for a day',
  10080: 'for a week',
  none: 'until it is lifted',
};

/** The length of a ban or a mute, with the field in which it is chosen. */
export interface Length {
  /** Such as “for a day”. */
  text: string;
  durationMs: number | undefined;
  field: JSX.Element;
}

export function useLength(label: string): Length {
  const [minutes, setMinutes] = useState<`${keyof typeof MINUTES}`>('1440');
  return {
    text: MINUTES[minutes],
    durationMs: minutes === 'none' ? undefined : Number(minutes) * MINUTE_MS,
    field: <Select<typeof minutes> label={label} value={minutes} onValue={setMinutes} options={MINUTES} />,
  };
}
