import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { OperatorError } from '@shardyard/protocol';

export interface DockerResult {
  readonly code: number;
  readonly stdout: string;
  readonly stderr: string;
}

/** No command but a build or a pull takes this long, unless the engine hangs. */
const COMMAND_TIMEOUT_MS = 300_000;

function explainMissingDocker(cause: NodeJS.ErrnoException): never {
  throw new OperatorError(`Cannot run docker (${cause.code}). Install Docker with Compose 2.26 or newer.`, { cause });
}

/** Runs the `docker` command, and returns what it printed whether or not it succeeded. */
export async function tryDocker(...args: string[]): Promise<DockerResult> {
  // In a process group of its own, it finishes its step when the user presses Ctrl+C. The caller decides what follows.
  const detached = process.platform !== 'win32';
  const child = spawn('docker', args, { stdio: ['ignore', 'pipe', 'pipe'], detached, timeout: COMMAND_TIMEOUT_MS });
  const [[code], stdout, stderr] = await Promise.all([
    once(child, 'close').catch(explainMissingDocker),
    text(child.stdout),
    text(child.stderr),
  ]);
  return { code: code ?? 1, stdout, stderr };
}

/** Returns the output of the `docker` command. Throws an OperatorError with Docker's own message if it fails. */
export async function docker(...args: string[]): Promise<string> {
  const { code, stdout, stderr } = await tryDocker(...args);
  if (code !== 0) throw new OperatorError(`\`docker ${args.join(' ')}\` failed:\n${stderr.trim()}`);
  return stdout;
}

/** Runs a long `docker` command on the user's terminal, and returns whether it succeeded. */
export async function showDocker(args: string[], signal: AbortSignal): Promise<boolean> {
  signal.throwIfAborted();
  const child = spawn('docker', args, { stdio: ['ignore', 'inherit', 'inherit'] });
  const stop = (): void => void child.kill();
  signal.addEventListener('abort', stop);
  const [code] = await once(child, 'close').catch(explainMissingDocker);
  signal.removeEventListener('abort', stop);
  return code === 0;
}
