import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';

const ATTEMPTS = 200;
const MOST_REMEMBERED = 600;
/** Their servers may not listen yet. */
const handedOut: number[] = [];

export async function isPortFree(port: number, host = '127.0.0.1'): Promise<boolean> {
  const server = createServer();
  try {
    await once(server.listen(port, host), 'listening');
  } catch {
    return false;
  }
  await once(server.close(), 'close');
  return true;
}

/**
 * A loopback port that nothing listens on. It lies below the range that systems give to outgoing connections, so
 * none of those takes it while its server restarts.
 */
export async function freePort(from = 20_000, below = 32_000): Promise<number> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const port = randomInt(from, below);
    if (handedOut.includes(port)) continue;
    if (handedOut.push(port) > MOST_REMEMBERED) handedOut.shift();
    if (await isPortFree(port)) return port;
  }
  throw new Error(`None of ${ATTEMPTS} loopback ports was free. Check that 127.0.0.1 can be listened on.`);
}
