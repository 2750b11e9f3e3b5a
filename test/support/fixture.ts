import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { ROOT } from './command.js';
import { tempDir } from './deployment.js';

export const FIXTURES = join(ROOT, 'test/fixtures');

/** Unpacks the data directory of a storage format. Returns its path as `data`, with what was recorded about it. */
export function unpackFixture(format) {
  const [fixture, data] = [join(FIXTURES, `format-${format}`), tempDir()];
  for (const name of readdirSync(fixture, { recursive: true }).filter((name) => name.endsWith('.gz'))) {
    mkdirSync(dirname(join(data, name)), { recursive: true });
    writeFileSync(join(data, name.slice(0, -3)), gunzipSync(readFileSync(join(fixture, name))));
  }
  return { data, ...JSON.parse(readFileSync(join(fixture, 'expected.json'), 'utf8')) };
}
