import { once } from 'node:events';
import type { Server } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { OperatorError } from '@shardyard/protocol';

const ADVICE: Readonly<Record<string, string>> = {
  EADDRINUSE: 'Something else uses that port. Stop it, or set PORT to another.',
  EACCES: 'That port needs privileges. Set PORT to one above 1023.',
};

/** Returns the URL that the server now answers on. */
export async function listen(server: Server, host: string, port: number): Promise<string> {
  const shownHost = isIPv6(host) ? `[${host}]` : host;
  try {
    await once(server.listen({ host, port, backlog: 4_096 }), 'listening');
  } catch (error) {
    const code = (error as NodeJS.ErrnoException).code ?? '';
    const advice = ADVICE[code] ?? 'Set HOST to an address of this machine, such as 127.0.0.1.';
    throw new OperatorError(`Cannot listen on ${shownHost}:${port} (${code}). ${advice}`);
  }
  return `http://${shownHost}:${(server.address() as AddressInfo).port}`;
}
