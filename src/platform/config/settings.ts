import { z } from 'zod';
import { KEY_BYTES, KEY_IN_BASE64 } from '../../../protocol/crypto.js';
import { HoldlineError } from '../../../protocol/errors.js';
import { withNatsScheme } from './address.js';

const MIN_SECRET_LENGTH = 32;

const secret = z.string().min(MIN_SECRET_LENGTH, `must have at least ${MIN_SECRET_LENGTH} characters`);

export const secretsSchema = z.object({
  apiKey: secret.regex(/^[!-~]([ -~]*[!-~])?$/, 'must be printable ASCII, because it travels in a header'),
  tokenSecret: secret,
  serverSecretKey: z.string().regex(KEY_IN_BASE64, `must be ${KEY_BYTES} bytes in base64`),
});

/** The schemas of some settings, by name. */
export type SettingsShape = Record<string, z.ZodType>;

/** The values of those settings once they are parsed, with their defaults filled in. */
export type Parsed<Shape extends SettingsShape> = [keyof Shape] extends [never]
  ? unknown
  : z.output<z.ZodObject<Shape, z.core.$strict>>;

export type Section<Shape extends SettingsShape> = z.ZodPrefault<z.ZodObject<Shape, z.core.$strict>>;

/** A group of settings under one name. It may be left out or left empty. */
export function section<Shape extends SettingsShape>(shape: Shape): Section<Shape> {
  const schema = z.strictObject(shape);
  return schema.prefault({} as z.input<typeof schema>);
}

/** A setting in the `limits` section that counts something. */
export const countLimit = z.int().positive();

/** `docs/reference/configuration.md` describes these settings, or says where they are described. */
export const platformSettings = {
  data: z.string().min(1).default('./data'),
  ...secretsSchema.partial().shape,
  previousApiKey: secretsSchema.shape.apiKey.optional(),
  postgres: z
    .string()
    .regex(/^postgres(ql)?:\/\//, 'must be like postgres://user:password@host/database')
    .optional(),
  nats: z
    .string('must be one text, with commas between several servers')
    .overwrite(withNatsScheme)
    .regex(/^((nats|tls):\/\/[^\s,]+(, ?|$))+$/, 'must be like nats://host:4222, with commas between several')
    .optional(),
  natsCredentialsFile: z.string().min(1).optional(),
  leaseMs: z.int().min(500).max(600_000).default(10_000),
  logLevel: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),
  logFormat: z.enum(['auto', 'json', 'text']).default('auto'),
  minFreeBytes: z
    .int()
    .nonnegative()
    .default(256 * 1024 * 1024),
};

export type PlatformConfig = Parsed<typeof platformSettings>;

export type Secrets = z.output<typeof secretsSchema>;

/** Throws `limit_reached` if `wanted` is above the named setting in `limits`. The error blames the param `field`. */
export function checkLimit<Name extends string>(
  { limits }: { limits: Record<NoInfer<Name>, number> },
  name: Name,
  wanted: number,
  field: string,
): void {
  if (wanted <= limits[name]) return;
  throw new HoldlineError(
    'limit_reached',
    `${field}: that would make ${wanted}, and limits.${name} is ${limits[name]}`,
    { info: { field, limit: limits[name] } },
  );
}
