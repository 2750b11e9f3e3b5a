import { defineFeature } from '../../core/feature.js';
import { bindHandlers } from '../../core/handler.js';
import { startExpiry } from './expiry.js';
import { listRecords } from './list.js';
import { isAdministrative, recordCall } from './record.js';
import { RefusalLimiter } from './refusal-limiter.js';
import { auditSettings } from './settings.js';
import { auditRecords } from './tables.js';

/** The audit log: which API key made which administrative call, about what, and when. */
export const audit = defineFeature({
  name: 'audit',
  settings: auditSettings,
  tables: [auditRecords],
  start(context) {
    const refusals = new RefusalLimiter(context.config.audit.refusalsPerHour);
    return {
      methods: bindHandlers(context, { 'audit.list': listRecords }),
      onServerCall: {
        ended: (call, error) => (isAdministrative(call) ? recordCall(context, refusals, call, error) : undefined),
      },
      close: startExpiry(context),
    };
  },
});
