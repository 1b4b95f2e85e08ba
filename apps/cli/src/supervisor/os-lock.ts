import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

// Locks between the processes of one machine. A lock is a listening socket, because the operating system always frees a
// socket when its process ends. A lock file would stay behind after a crash.

/** On Linux and Windows the socket has only a name. On other systems it is a file, which a crash leaves behind. */
function socketAddressOf(name: string): { readonly address: string; readonly isFile: boolean } {
  const id = `shardyard-${createHash('sha256').update(name).digest('hex').slice(0, 24)}`;
  // On Linux, an address that starts with a zero byte creates no file. On Windows, the address is a named pipe.
  if (process.platform === 'linux') return { address: `\0${id}`, isFile: false };
  if (process.platform === 'win32') return { address: `\\\\.\\pipe\\${id}`, isFile: false };
  return { address: join(tmpdir(), `${id}.sock`), isFile: true };
}

/** Whether any process holds the lock, including this one. */
export async function isLocked(name: string): Promise<boolean> {
  const socket = connect(socketAddressOf(name).address);
  try {
    await once(socket, 'connect');
    return true;
  } catch {
    // Connecting fails when nothing listens, which means that the lock is free.
    return false;
  } finally {
    socket.destroy();
  }
}

/** Holds the lock until this process ends. Returns false if another process has it. */
export async function tryLock(name: string): Promise<boolean> {
  const { address, isFile } = socketAddressOf(name);
  if (isFile && !(await isLocked(name))) rmSync(address, { force: true });
  const server = createServer((socket) => socket.destroy()).unref();
  try {
    await once(server.listen(address), 'listening');
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EADDRINUSE') return false;
    throw error;
  }
}
