import { isIPv6 } from 'node:net';
import { freePort, isPortFree } from '@shardyard/service/free-port';
import { tryLock } from './os-lock.ts';

/** A free port, the preferred one if possible. No other supervisor takes it, even while its service restarts. */
export async function reservePort(host: string, preferred?: number): Promise<number> {
  const reserve = async (port: number): Promise<boolean> => (await tryLock(`port ${port}`)) && isPortFree(port, host);
  if (preferred !== undefined && (await reserve(preferred))) return preferred;
  for (let attempt = 0; attempt < 100; attempt++) {
    const port = await freePort();
    if (await reserve(port)) return port;
  }
  throw new Error(`Found no free port on ${host}.`);
}

/** How this machine reaches a server that listens on `host`. */
export function localUrl(host: string, port: number | string): string {
  const reachable = { '0.0.0.0': '127.0.0.1', '::': '::1' }[host] ?? host;
  return `http://${isIPv6(reachable) ? `[${reachable}]` : reachable}:${port}`;
}
