import { once } from 'node:events';
import type { Server } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { hostname, networkInterfaces } from 'node:os';
import { OperatorError } from '@shardyard/protocol';

const ADVICE_BY_ERROR_CODE: Readonly<Record<string, string>> = {
  EADDRINUSE: 'Something else uses that port. Stop it, or set PORT to another.',
  EACCES: 'That port needs privileges. Set PORT to one above 1023.',
};

/** How many new connections the system may queue. Node's default of 511 is low for a burst of clients. */
const CONNECTION_BACKLOG = 4_096;

/** Makes the server listen, and returns its URL. If that fails, it throws an OperatorError that says what to change. */
export async function listen(server: Server, host: string, port: number): Promise<string> {
  const urlHost = isIPv6(host) ? `[${host}]` : host;
  try {
    await once(server.listen({ host, port, backlog: CONNECTION_BACKLOG }), 'listening');
  } catch (error) {
    const code = (error as NodeJS.ErrnoException).code ?? '';
    const advice = ADVICE_BY_ERROR_CODE[code] ?? 'Set HOST to an address of this machine, such as 127.0.0.1.';
    throw new OperatorError(`Cannot listen on ${urlHost}:${port} (${code}). ${advice}`, { cause: error });
  }
  return `http://${urlHost}:${(server.address() as AddressInfo).port}`;
}

/**
 * Returns the URL at which another machine finds a server. Every replica in a container listens on the same wildcard
 * address and port, so the wildcard is replaced by this host's own address, or else by its name.
 */
export function reachableUrl(url: string, interfaces: ReturnType<typeof networkInterfaces> = readInterfaces()): string {
  const { hostname: host } = new URL(url);
  if (host !== '0.0.0.0' && host !== '[::]') return url;
  const own = Object.values(interfaces)
    .flat()
    .find((entry) => entry?.family === 'IPv4' && !entry.internal);
  return url.replace(/\/\/.*(?=:\d+$)/, `//${own?.address ?? hostname()}`);
}

function readInterfaces(): ReturnType<typeof networkInterfaces> {
  try {
    return networkInterfaces();
  } catch {
    // Some sandboxes forbid listing the interfaces.
    return {};
  }
}
