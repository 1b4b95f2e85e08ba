import { isIPv6 } from 'node:net';
import { freePort, isPortFree } from '@shardyard/service/free-port';
import { tryLock } from './os-lock.ts';

const MAX_ATTEMPTS = 100;

/**
 * Returns whether the port is free. It is then locked until this process ends, so that no other supervisor takes it
 * while its service restarts.
 */
export async function tryReservePort(host: string, port: number): Promise<boolean> {
  return (await tryLock(`port ${port}`)) && isPortFree(port, host);
}

/** Reserves a free port: the preferred one if possible. */
export async function reservePort(host: string, preferred?: number): Promise<number> {
  if (preferred !== undefined && (await tryReservePort(host, preferred))) return preferred;
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const port = await freePort();
    if (await tryReservePort(host, port)) return port;
  }
  throw new Error(`Found no free port on ${host}.`);
}

/** The URL at which this machine reaches a server that listens on `host`. A wildcard address becomes loopback. */
export function localUrl(host: string, port: number | string): string {
  const reachable = { '0.0.0.0': '127.0.0.1', '::': '::1' }[host] ?? host;
  return `http://${isIPv6(reachable) ? `[${reachable}]` : reachable}:${port}`;
}
