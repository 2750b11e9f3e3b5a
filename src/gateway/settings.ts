import { isIPv6 } from 'node:net';
import { z } from 'zod';
import type { ConfigWith } from '../core/settings.js';
import { bareAddress, parseOrigin, parseRange } from '../platform/config/address.js';

const MB = 1024 * 1024;

const host = z
  .string()
  .overwrite(bareAddress)
  .min(1)
  .refine((text) => !text.includes('/'), 'must be a name or an address alone, like 0.0.0.0, and not a URL or a range')
  .refine((text) => isIPv6(text) || !text.includes(':'), 'must not include a port; give that in the setting port')
  .refine((text) => text !== '*', 'for every address, write 0.0.0.0, or :: to include IPv6');
const range = z
  .string()
  .refine(
    parseRange,
    'must be an IP address or a range, like 10.0.0.7, 10.0.0.0/8 or fd00::/8, with no host name, port or *',
  );
const origin = z
  .string()
  .trim()
  .refine((text) => text === '*' || !text.includes('*'), 'a * cannot be part of an origin; list each origin in full')
  .refine((text) => text === '*' || text.includes('://'), 'must begin with its scheme, like https://app.example.com')
  .refine((text) => text === '*' || parseOrigin(text), 'must be * or like https://app.example.com, with no path');

/** `docs/guides/network.md` and `docs/reference/configuration.md` describe these settings. */
export const gatewaySettings = {
  host: host.default('127.0.0.1'),
  port: z.int().min(0).max(65_535).default(4653),
  allowPlain: z.boolean().default(false),
  transport: z.enum(['auto', 'uws', 'ws']).default('auto'),
  authTimeoutMs: z.int().min(100).max(3_600_000).default(10_000),
  tls: z
    .strictObject({
      certFile: z.string().min(1),
      keyFile: z.string().min(1),
      reloadMs: z.int().min(10).max(3_600_000).default(1000),
    })
    .optional(),
  trustedProxies: z.array(range).default([]),
  allowedOrigins: z.array(origin).default(['*']),
  httpTimeoutMs: z.int().min(100).max(600_000).default(10_000),
  drainMs: z.int().nonnegative().max(600_000).default(5000),
};

/** The limits on sockets and their requests. */
export const gatewayLimits = {
  requestsPerSecond: z.number().nonnegative().default(200),
  requestBurst: z.int().positive().default(2000),
  workMsPerSecond: z.number().nonnegative().max(1000).default(500),
  connectionsPerAddress: z.int().nonnegative().default(20_000),
  pendingConnections: z.int().nonnegative().default(10_000),
  pendingConnectionsPerAddress: z.int().nonnegative().default(2000),
  admissionsPerSecond: z.number().nonnegative().default(1000),
  admissionWaitMs: z.int().nonnegative().max(60_000).default(5000),
  httpBodyBytes: z
    .int()
    .nonnegative()
    .default(512 * MB),
};

export type GatewayConfig = ConfigWith<typeof gatewaySettings, typeof gatewayLimits>;
