import { spawn } from 'node:child_process';
import { forEachLine } from './for-each-line.ts';
import type { Exit, Run } from './program-run.ts';
import { HAS_PROCESS_GROUPS, signalGroup } from './signal-group.ts';
import type { Watchdog } from './watchdog.ts';

export interface ProcessSpec {
  readonly command: string;
  readonly args: readonly string[];
  readonly env: NodeJS.ProcessEnv;
  readonly cwd?: string;
  /** A service takes the message `stop`. A store takes SIGTERM, and outlives the services that write to it. */
  readonly role: 'service' | 'store';
  /** Without it, the process writes to our own output. */
  readonly onLine?: (line: string, stream: 'stdout' | 'stderr') => void;
}

/** A process that it started itself can hold its pipes open for ever. */
const LAST_OUTPUT_LIMIT_MS = 500;

export function runProcess({ command, args, env, cwd, role, onLine }: ProcessSpec, watchdog: Watchdog): Run {
  const output = onLine ? 'pipe' : 'inherit';
  const child = spawn(command, args, {
    env,
    cwd,
    // In a group of its own it misses the terminal's Ctrl-C, so we choose the order of stopping.
    detached: HAS_PROCESS_GROUPS,
    stdio: role === 'service' ? ['ignore', output, output, 'ipc'] : ['ignore', output, output],
  });
  const { pid } = child;
  const forget = pid === undefined ? undefined : watchdog.watch(pid, role);
  for (const name of ['stdout', 'stderr'] as const) {
    const stream = child[name];
    if (stream && onLine) forEachLine(stream, (line) => onLine(line, name));
  }
  const exited = new Promise<Exit>((resolve) => {
    child.on('error', (error) => pid === undefined && resolve({ code: null, cause: error.message }));
    child.on('exit', (code, signal) => {
      if (pid !== undefined && HAS_PROCESS_GROUPS) signalGroup(pid, 'SIGKILL');
      forget?.();
      const finish = (): void => resolve({ code, cause: signal ?? `exit code ${code}` });
      child.on('close', finish);
      setTimeout(finish, LAST_OUTPUT_LIMIT_MS).unref();
    });
  });
  return {
    pid,
    exited,
    askToStop: () => void (child.connected ? child.send('stop', () => {}) : child.kill('SIGTERM')),
    kill: () => void child.kill('SIGKILL'),
  };
}
