import { fileURLToPath } from 'node:url';
import { Child } from './child.ts';
import { freePort } from './free-port.ts';
import { waitFor } from './wait-for.ts';

export type Env = Readonly<Record<string, string | undefined>>;

export const PROJECT_ROOT: string = fileURLToPath(new URL('../../..', import.meta.url));
export const BUILT_CLI: string = fileURLToPath(new URL('../../../dist/cli.js', import.meta.url));

/** The built `shardyard` command. It does not see the developer's `.env` or environment, and cannot reach Discord. */
export function shardyard(args: readonly string[], env: Env = {}, cwd?: string): Child {
  return new Child(specOf(args, env, cwd));
}

function specOf(args: readonly string[], env: Env, cwd?: string): ConstructorParameters<typeof Child>[0] {
  return {
    command: process.execPath,
    // TEST_CLI picks another build, such as a release.
    args: [env.TEST_CLI ?? process.env.TEST_CLI ?? BUILT_CLI, ...args],
    cwd: cwd ?? fileURLToPath(new URL('.', import.meta.url)),
    env: { PATH: process.env.PATH, DISCORD_API_URL: 'http://127.0.0.1:9/api', ...env },
  };
}

/** One service in a process of its own. It keeps its port across restarts. */
export class TestService extends Child {
  readonly name: string;
  readonly url: string;

  constructor(name: string, port: number, env: Env, args: readonly string[] = []) {
    super(specOf([name, ...args], { ...env, PORT: String(port) }));
    this.name = name;
    this.url = `http://127.0.0.1:${port}`;
  }

  async ready(): Promise<this> {
    const isReady = async (): Promise<boolean> => {
      const response = await fetch(`${this.url}/readyz`, { signal: AbortSignal.timeout(5_000) });
      return ((await response.json()) as { ready: boolean }).ready;
    };
    await waitFor('readiness', async () => !this.isRunning || (await isReady())).catch(() => this.kill());
    if (!this.isRunning) throw new Error(`${this.name} did not become ready:\n${this.output.slice(-8_000)}`);
    return this;
  }

  /** Spawns it and waits until it is ready. */
  start(): Promise<this> {
    return this.spawn().ready();
  }
}

/** A service on a free port, or on `env.PORT`, not yet started. */
export async function createService(name: string, env: Env, args?: readonly string[]): Promise<TestService> {
  return new TestService(name, Number(env.PORT ?? (await freePort())), env, args);
}
