import { isIPv6 } from 'node:net';
import { freePort, isPortFree } from '@shardyard/service/free-port';
import { tryLock } from './os-lock.ts';

const MAX_ATTEMPTS = 100;

/**
 * Returns a free port: the preferred one if possible. The port is locked until this process ends, so that no other
 * supervisor takes it while its service restarts.
 */
export async function reservePort(host: string, preferred?: number): Promise<number> {
  const reserve = async (port: number): Promise<boolean> => (await tryLock(`port ${port}`)) && isPortFree(port, host);
  if (preferred !== undefined && (await reserve(preferred))) return preferred;
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const port = await freePort();
    if (await reserve(port)) return port;
  }
  throw new Error(`Found no free port on ${host}.`);
}

/** The URL at which this machine reaches a server that listens on `host`. A wildcard address becomes loopback. */
export function localUrl(host: string, port: number | string): string {
  const reachable = { '0.0.0.0': '127.0.0.1', '::': '::1' }[host] ?? host;
  return `http://${isIPv6(reachable) ? `[${reachable}]` : reachable}:${port}`;
}
