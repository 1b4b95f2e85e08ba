import { Worker } from 'node:worker_threads';
import type { Exit, ProgramRun } from './program-run.ts';

/** Runs a script in a worker thread, behind the same interface as a child process. */
export function runThread(script: string, argv: readonly string[], env: NodeJS.ProcessEnv): ProgramRun {
  const worker = new Worker(script, { argv: [...argv], env });
  let failure: string | undefined;
  worker.on('error', (error) => {
    failure = String(error);
  });
  return {
    pid: process.pid,
    exited: new Promise<Exit>((resolve) => {
      worker.on('exit', (code) => resolve({ code, cause: failure ?? `exit code ${code}` }));
    }),
    askToStop: () => worker.postMessage('stop'),
    // Nothing awaits `terminate`, because `exited` reports the end of the thread.
    kill: () => void worker.terminate(),
  };
}
