import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import type { Simulator, SimulatorOptions } from '@shardyard/simulator';
import type { Command } from './simulator-process.ts';

export interface Upstream extends Pick<Simulator, 'apiUrl' | 'token' | 'applicationId' | 'close'> {
  /** Reads a property of the simulator or calls a method, by its dotted path. The result travels as JSON. */
  call<Result>(path: string, ...args: unknown[]): Promise<Result>;
}

type Answer = { readonly id: number; readonly json?: string; readonly error?: string };

/** The simulator in a process of its own, so that it shares no event loop with the load. */
export async function startUpstream(options: SimulatorOptions = {}): Promise<Upstream> {
  const child = fork(fileURLToPath(new URL('./simulator-process.ts', import.meta.url)), {
    execArgv: ['--import', 'jiti/register'],
    cwd: fileURLToPath(new URL('.', import.meta.url)),
    serialization: 'advanced',
  });
  const exited = once(child, 'exit');
  const orExit = <T>(answer: Promise<T>): Promise<T> =>
    Promise.race([answer, exited.then(() => Promise.reject(new Error('The simulator process has exited.')))]);
  await orExit(once(child, 'message'));
  child.send(options);
  const [identity] = await orExit(once(child, 'message'));
  const open = new Map<number, (answer: Answer) => void>();
  child.on('message', (answer: Answer) => open.get(answer.id)?.(answer));
  let lastId = 0;
  return {
    ...identity,
    async call(path, ...args) {
      const command: Command = { id: ++lastId, path, args };
      const answered = new Promise<Answer>((resolve) => open.set(command.id, resolve));
      child.send(command);
      const { json, error } = await orExit(answered).finally(() => open.delete(command.id));
      if (error) throw new Error(error);
      return json && JSON.parse(json);
    },
    async close() {
      child.kill('SIGKILL');
      await exited;
    },
  };
}
