import { Target, type TargetFlags } from './target.js';

interface TokenFlags extends TargetFlags {
  ttlSeconds?: number;
  device?: string;
}

export async function token(user: string, { ttlSeconds, device, ...flags }: TokenFlags): Promise<void> {
  console.log(await new Target(flags).issueToken({ user, ttlSeconds, device }));
}
