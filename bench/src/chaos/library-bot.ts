import { fileURLToPath } from 'node:url';
import { Child, type Env, waitFor } from '@shardyard/harness';

const SCRIPT = fileURLToPath(new URL('./discordjs-bot.mjs', import.meta.url));

/** The discord.js bot that runs behind the gateway proxy. Each start is a new process. */
export class LibraryBot {
  readonly #env: Env;
  readonly #processes: Child[] = [];

  constructor(env: Env) {
    this.#env = env;
  }

  /** The process that was started last. */
  get newest(): Child {
    const newest = this.#processes.at(-1);
    if (!newest) throw new Error('The discord.js bot has not been started.');
    return newest;
  }

  get startCount(): number {
    return this.#processes.length;
  }

  /** Starts a process, and waits until it has loaded its guilds or until it has got its first message. */
  async start(until: 'ready' | 'receiving'): Promise<void> {
    const child = new Child({ command: process.execPath, args: [SCRIPT], env: this.#env }).spawn();
    this.#processes.push(child);
    await waitFor(`discord.js to be ${until}`, () => child.output.split('\n').includes(until) || !child.isRunning);
    this.checkIsRunning();
  }

  checkIsRunning(): void {
    const { isRunning, output } = this.newest;
    if (!isRunning) throw new Error(`The discord.js bot died by itself:\n${output.slice(-2_000)}`);
  }

  async close(): Promise<void> {
    await Promise.all(this.#processes.map((child) => child.kill()));
  }
}
