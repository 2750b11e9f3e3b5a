import { isIPv6 } from 'node:net';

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
