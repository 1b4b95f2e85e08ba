import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';

const MAX_ATTEMPTS = 200;
const MAX_RECENT_PORTS = 600;
/** Ports that `freePort` returned recently. They may look free only because their servers do not listen yet. */
const recentPorts: number[] = [];

export async function isPortFree(port: number, host = '127.0.0.1'): Promise<boolean> {
  const server = createServer();
  try {
    await once(server.listen(port, host), 'listening');
  } catch {
    // Whatever the error is, the caller could not listen on this port either.
    return false;
  }
  await once(server.close(), 'close');
  return true;
}

/**
 * Finds a loopback port that nothing listens on. The default range is below the ports that operating systems give to
 * outgoing connections, so no such connection can take the port while its server restarts.
 */
export async function freePort(from = 20_000, below = 32_000): Promise<number> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const port = randomInt(from, below);
    if (recentPorts.includes(port)) continue;
    recentPorts.push(port);
    if (recentPorts.length > MAX_RECENT_PORTS) recentPorts.shift();
    if (await isPortFree(port)) return port;
  }
  throw new Error(`None of ${MAX_ATTEMPTS} loopback ports was free. Check that 127.0.0.1 can be listened on.`);
}
