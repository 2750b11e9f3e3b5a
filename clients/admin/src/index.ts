export type { CallOptions, Params, Result } from '../../../protocol/calls.js';
export { type Bodies, isType, type Media, type Picture } from '../../../protocol/content.js';
export type { ErrorInfo, ErrorReason } from '../../../protocol/error-info.js';
export { type ErrorCode, HoldlineError } from '../../../protocol/errors.js';
export type * from '../../../protocol/generated/types.js';
export { Admin, type AdminMethod, type AdminOptions, type AdminParams, type OnBehalf } from './admin.js';
export type { AdminCallOptions } from './http.js';
export type { Item, PagedMethod } from './pages.js';
export { verifyWebhook, type Webhook, type WebhookHeaders } from './webhooks.js';
