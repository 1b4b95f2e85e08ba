import { Worker } from 'node:worker_threads';
import type { Exit, Run } from './program-run.ts';

export function runThread(script: string, argv: readonly string[], env: NodeJS.ProcessEnv): Run {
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
    kill: () => void worker.terminate(),
  };
}
