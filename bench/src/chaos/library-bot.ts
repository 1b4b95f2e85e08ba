import { fileURLToPath } from 'node:url';
import { Child, type Env, waitFor } from '@shardyard/harness';

const SCRIPT = fileURLToPath(new URL('./discordjs-bot.mjs', import.meta.url));

/** A process is `ready` when it has loaded its guilds, and `receiving` once it has got a message. */
type BotState = 'ready' | 'receiving';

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

  async start(until: BotState): Promise<void> {
    this.#processes.push(new Child({ command: process.execPath, args: [SCRIPT], env: this.#env }).spawn());
    await this.waitUntil(until);
  }

  async waitUntil(state: BotState): Promise<void> {
    const child = this.newest;
    await waitFor(`discord.js to be ${state}`, () => child.output.split('\n').includes(state) || !child.isRunning);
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
