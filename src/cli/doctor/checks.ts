import type { Config } from '../../app/config.js';
import { features } from '../../app/features.js';
import type { DoctorCheck } from '../../lib/finding.js';
import { checkDataAndFormat, checkFreeSpace } from './disk.js';
import { checkFileLimit, checkTransport } from './host.js';
import { checkPolicy, checkSecrets, checkSettings } from './settings.js';
import { checkCertificate } from './tls.js';

/** The checks that apply to these settings. */
export function checksFor(config: Config): DoctorCheck[] {
  const { data, postgres, nats, tls } = config;
  const checks: DoctorCheck[] = [
    ['settings', () => checkSettings(config)],
    ['secrets', () => checkSecrets(config)],
    ['policy', () => checkPolicy(config)],
    ['file limit', checkFileLimit],
    ['transport', () => checkTransport(config.transport)],
  ];
  if (tls) checks.push(['tls', () => checkCertificate(tls.certFile, tls.keyFile)]);
  if (postgres === undefined) {
    checks.push(
      ['data', () => checkDataAndFormat(data, config.minFreeBytes)],
      ['disk', () => checkFreeSpace(data, config.minFreeBytes)],
    );
  } else {
    checks.push(['postgres', async () => (await import('./postgres.js')).checkPostgres(postgres)]);
  }
  if (nats !== undefined) checks.push(['nats', async () => (await import('./nats.js')).checkNats({ ...config, nats })]);
  return [...checks, ...features.flatMap((feature) => feature.diagnose?.(config) ?? [])];
}
