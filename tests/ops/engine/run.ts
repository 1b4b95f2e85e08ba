import { spawn } from 'node:child_process';
import { once } from 'node:events';

const TIMEOUT_MS = 900_000;

/** Starts a program. `output` grows while it runs, and holds both of its streams. */
export function launch([command, ...args]: string[], options = {}) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'], timeout: TIMEOUT_MS, ...options });
  const program = { child, stdout: '', output: '', ended: undefined };
  child.stdout.on('data', (chunk) => {
    program.stdout += chunk;
  });
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      program.output += chunk;
    });
  }
  program.ended = once(child, 'close').then(
    ([code]) => ({ code, stdout: program.stdout, output: program.output }),
    (error) => ({ code: 127, stdout: '', output: error.message }),
  );
  return program;
}

/** Returns what a program prints to standard output. Throws if it fails. */
export async function run(words: string[], options = {}): Promise<string> {
  const { code, stdout, output } = await launch(words, options).ended;
  if (code !== 0) throw new Error(`${words.join(' ')} exited with ${code}:\n${output.slice(-4_000)}`);
  return stdout;
}
