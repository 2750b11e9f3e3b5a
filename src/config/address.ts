import { readFileSync, writeFileSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { join } from 'node:path';

const WILDCARDS: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

/** Where a broker that listens on `host` is reached from its own machine. */
export function urlsOf(host: string, port: number): { url: string; wsUrl: string } {
  const reachable = WILDCARDS[host] ?? host;
  const url = `http://${isIPv6(reachable) ? `[${reachable}]` : reachable}:${port}`;
  return { url, wsUrl: socketUrlOf(url) };
}

export function socketUrlOf(url: string): string {
  return `${url.replace(/^http/, 'ws').replace(/\/+$/, '')}/ws`;
}

/** Where the broker of a data directory last listened, so that commands on its machine need no flags. */
export interface Address {
  url: string;
  publicKey: string;
}

export function keepAddress(data: string, address: Address): void {
  writeFileSync(join(data, 'address.json'), `${JSON.stringify(address)}\n`);
}

export function keptAddress(data: string): Address | undefined {
  try {
    return JSON.parse(readFileSync(join(data, 'address.json'), 'utf8'));
  } catch {
    return undefined;
  }
}
