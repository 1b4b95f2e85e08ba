import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';

/** How to start and reach a private Redis server. The caller starts the process. */
export interface PrivateRedis {
  readonly url: string;
  /**
   * The server's arguments, for a process that runs in `folder`. They name a settings file that holds the password,
   * because every user of the machine can read a command line.
   */
  readonly args: readonly string[];
  readonly folder: string;
  isListening(): Promise<boolean>;
}

interface ServerAccess {
  readonly port: number;
  readonly password: string;
}

const SETTINGS_FILE = 'redis.conf';
const PORT_AND_PASSWORD_LINES = /^port (\d{1,5})\nrequirepass (\w+)$/m;
const SHUTDOWN_TIMEOUT_MS = 30_000;

const renderSettings = ({ port, password }: ServerAccess): string => `# Written at each start.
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
  /** Whether to delete the data of earlier runs. */
  readonly isFresh: boolean;
  readonly isPortFree: (port: number) => Promise<boolean>;
  /** Picks a port for a new server, or for one whose earlier port is taken. */
  readonly freePort: () => Promise<number>;
}

/** Reads the port and the password from the settings file of an earlier run, if there is one. */
function readEarlierAccess(file: string): ServerAccess | undefined {
  const text = existsSync(file) ? readFileSync(file, 'utf8') : '';
  const [, port, password] = PORT_AND_PASSWORD_LINES.exec(text) ?? [];
  return password === undefined ? undefined : { port: Number(port), password };
}

async function isListening(port: number): Promise<boolean> {
  const socket = connect(port, '127.0.0.1');
  // A failure to connect only means that the server does not listen yet.
  const isUp = await once(socket, 'connect').then(
    () => true,
    () => false,
  );
  socket.destroy();
  return isUp;
}

/**
 * Stops a server that an earlier run left behind, because two servers in one folder would corrupt the data. SHUTDOWN is
 * sent only if the server accepts the earlier password, so no other server is stopped.
 */
async function stopEarlierServer({ port, password }: ServerAccess): Promise<void> {
  const socket = connect(port, '127.0.0.1').setTimeout(SHUTDOWN_TIMEOUT_MS, () => socket.destroy());
  socket.write(`AUTH ${password}\r\n`);
  socket.on('data', (reply) => {
    const isPasswordAccepted = reply.toString() === '+OK\r\n';
    if (isPasswordAccepted) socket.write('SHUTDOWN\r\n');
    else socket.destroy();
  });
  // A connection error is ignored, because a server that shuts down, or is already gone, causes one.
  await once(socket, 'close').catch(() => {});
}

/**
 * Prepares a folder for a persistent server on loopback. The port and the password stay the same from one start to the
 * next, unless the port is taken or `isFresh` is set.
 */
export async function preparePrivateRedis(
  folder: string,
  { isFresh, isPortFree, freePort }: PrivateRedisOptions,
): Promise<PrivateRedis> {
  const file = join(folder, SETTINGS_FILE);
  const earlier = readEarlierAccess(file);
  if (earlier && !(await isPortFree(earlier.port))) await stopEarlierServer(earlier);
  const isReusable = earlier && !isFresh && (await isPortFree(earlier.port));
  const access = isReusable ? earlier : { port: await freePort(), password: randomBytes(24).toString('hex') };
  if (isFresh) rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  writeFileSync(file, renderSettings(access), { mode: 0o600 });
  return {
    url: `redis://:${access.password}@127.0.0.1:${access.port}`,
    args: [`./${SETTINGS_FILE}`],
    folder,
    isListening: () => isListening(access.port),
  };
}
