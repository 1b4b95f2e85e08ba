import { spawn } from 'node:child_process';
import { forEachLine } from './for-each-line.ts';
import type { Exit, ProgramRun } from './program-run.ts';
import { HAS_PROCESS_GROUPS, signalGroup } from './signal-group.ts';
import type { ProcessRole, Watchdog } from './watchdog.ts';

export interface ProcessSpec {
  readonly command: string;
  readonly args: readonly string[];
  readonly env: NodeJS.ProcessEnv;
  readonly cwd?: string;
  readonly role: ProcessRole;
  /** Receives each line of output. Without it, the child writes directly to the output of this process. */
  readonly onLine?: (line: string, stream: 'stdout' | 'stderr') => void;
}

/**
 * How long to wait for a child's last output after it exits. A process that the child started can keep the pipes open
 * forever.
 */
const LAST_OUTPUT_TIMEOUT_MS = 500;

/** Starts a child process and registers it with the watchdog, which ends the child if this process is killed. */
export function runProcess({ command, args, env, cwd, role, onLine }: ProcessSpec, watchdog: Watchdog): ProgramRun {
  const output = onLine ? 'pipe' : 'inherit';
  const child = spawn(command, args, {
    env,
    cwd,
    // A child in its own process group does not receive the terminal's Ctrl-C, so the supervisor can choose the order
    // in which the children stop.
    detached: HAS_PROCESS_GROUPS,
    stdio: role === 'service' ? ['ignore', output, output, 'ipc'] : ['ignore', output, output],
  });
  const { pid } = child;
  const unwatch = pid === undefined ? undefined : watchdog.watch(pid, role);
  for (const name of ['stdout', 'stderr'] as const) {
    const stream = child[name];
    if (stream && onLine) forEachLine(stream, (line) => onLine(line, name));
  }
  const exited = new Promise<Exit>((resolve) => {
    // Without a process id the child never started, and no `exit` follows. Any other error means that a signal or a
    // message could not be sent to the child. In that case, `exit` still follows when the child ends.
    child.on('error', (error) => {
      if (pid === undefined) resolve({ code: null, cause: error.message });
    });
    child.on('exit', (code, signal) => {
      // This ends any process that the child started and left behind.
      if (pid !== undefined && HAS_PROCESS_GROUPS) signalGroup(pid, 'SIGKILL');
      unwatch?.();
      const finish = (): void => resolve({ code, cause: signal ?? `exit code ${code}` });
      child.on('close', finish);
      setTimeout(finish, LAST_OUTPUT_TIMEOUT_MS).unref();
    });
  });
  return {
    pid,
    exited,
    askToStop() {
      // Sending fails only if the child is already exiting, so the callback ignores the error.
      if (child.connected) child.send('stop', () => {});
      else child.kill('SIGTERM');
    },
    kill: () => void child.kill('SIGKILL'),
  };
}
