import { MAX_TIMER_MS } from '../../../protocol/limits.js';
import { defineFeature } from '../../core/feature.js';
import { bindWorker } from '../../core/handler.js';
import { retentionSettings } from './settings.js';
import { ensureSweepScheduled, schedules, sweep, sweepQueue } from './sweep.js';

/** A periodic sweep that deletes messages past their retention, and the rows that have expired beside them. */
export const retention = defineFeature({
  name: 'retention',
  settings: retentionSettings,
  tables: [schedules],
  start: (context) => {
    let timer: NodeJS.Timeout | undefined;
    return {
      workers: [bindWorker(context, sweepQueue, sweep)],
      async ready() {
        await ensureSweepScheduled(context);
        // A sweep that was scheduled while the clock was ahead would otherwise wait for that date.
        const check = (): Promise<void> =>
          ensureSweepScheduled(context).catch((err) => context.logger.debug({ err }, 'could not check the next sweep'));
        timer = setInterval(check, Math.min(context.config.retention.sweepMs, MAX_TIMER_MS)).unref();
      },
      close: () => clearInterval(timer),
    };
  },
});
