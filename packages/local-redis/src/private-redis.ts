import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';

export interface PrivateRedis {
  readonly url: string;
  /** For the server, run in `folder`. The password is in a file, because any user can read a command line. */
  readonly args: readonly string[];
  readonly folder: string;
  isListening(): Promise<boolean>;
}

interface Access {
  readonly port: number;
  readonly password: string;
}

const SETTINGS_FILE = 'redis.conf';
const SHUTDOWN_LIMIT_MS = 30_000;

const settings = ({ port, password }: Access): string => `# Written at each start.
bind 127.0.0.1
port ${port}
requirepass ${password}
dir ./
appendonly yes
appendfsync everysec
save ""
maxmemory-policy noeviction
lazyfree-lazy-expire yes
loglevel warning
`;

export interface PrivateRedisOptions {
  /** Deletes the data of earlier runs. */
  readonly isFresh: boolean;
  readonly isPortFree: (port: number) => Promise<boolean>;
  /** Picks a port for a new server, or for one whose earlier port is taken. */
  readonly freePort: () => Promise<number>;
}

function earlierAccess(file: string): Access | undefined {
  const text = existsSync(file) ? readFileSync(file, 'utf8') : '';
  const [, port, password] = /^port (\d{1,5})\nrequirepass (\w+)$/m.exec(text) ?? [];
  return password === undefined ? undefined : { port: Number(port), password };
}

async function isListening(port: number): Promise<boolean> {
  const socket = connect(port, '127.0.0.1');
  const isUp = await once(socket, 'connect').then(Boolean, () => false);
  socket.destroy();
  return isUp;
}

/** Two servers on one folder would corrupt it. Only ours knows the password, so no other is stopped. */
async function stopLeftover({ port, password }: Access): Promise<void> {
  const socket = connect(port, '127.0.0.1').setTimeout(SHUTDOWN_LIMIT_MS, () => socket.destroy());
  socket.write(`AUTH ${password}\r\n`);
  socket.on('data', (reply) => (reply.toString() === '+OK\r\n' ? socket.write('SHUTDOWN\r\n') : socket.destroy()));
  await once(socket, 'close').catch(() => {});
}

/** Readies a folder for a persistent server on loopback. The address stays the same from one start to the next. */
export async function preparePrivateRedis(
  folder: string,
  { isFresh, isPortFree, freePort }: PrivateRedisOptions,
): Promise<PrivateRedis> {
  const file = join(folder, SETTINGS_FILE);
  const earlier = earlierAccess(file);
  if (earlier && !(await isPortFree(earlier.port))) await stopLeftover(earlier);
  const isReusable = earlier && !isFresh && (await isPortFree(earlier.port));
  const access = isReusable ? earlier : { port: await freePort(), password: randomBytes(24).toString('hex') };
  if (isFresh) rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  writeFileSync(file, settings(access), { mode: 0o600 });
  return {
    url: `redis://:${access.password}@127.0.0.1:${access.port}`,
    args: [`./${SETTINGS_FILE}`],
    folder,
    isListening: () => isListening(access.port),
  };
}
