import { z } from 'zod';
import { durationMs } from '../../../protocol/schemas.js';
import type { Context } from '../../core/context.js';
import type { ConfigWith } from '../../core/settings.js';
import { DAY_MS } from '../../lib/time.js';
import { section } from '../../platform/config/settings.js';

/** `docs/guides/security.md` describes these settings. */
export const auditSettings = {
  audit: section({
    retentionMs: durationMs.default(365 * DAY_MS),
    refusalsPerHour: z.int().nonnegative().default(600),
  }),
};

export type AuditContext = Context<ConfigWith<typeof auditSettings>>;
