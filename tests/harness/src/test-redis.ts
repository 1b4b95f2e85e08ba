import { randomBytes } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connectRedis, type RedisClient } from '@shardyard/redis';
import { Child } from './child.ts';
import { freePort } from './free-port.ts';
import { waitFor } from './wait-for.ts';

export interface TestRedisOptions {
  /** Writes an append-only file, so that `kill()` and `start()` keep the data. */
  readonly persistent?: boolean;
  /** More arguments for the server. */
  readonly args?: readonly string[];
  readonly password?: string;
  /** More variables for the server's environment. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Makes it a Sentinel, with these lines as its configuration. */
  readonly sentinelConfig?: readonly string[];
}

/** A real Redis server of one test's own. */
export class TestRedis extends Child {
  readonly port: number;
  readonly password: string;
  readonly url: string;
  readonly #folder: string;
  #client: RedisClient | undefined;

  constructor(port: number, options: TestRedisOptions) {
    const { persistent = false, args = [], password = randomBytes(12).toString('hex'), sentinelConfig } = options;
    const folder = mkdtempSync(join(tmpdir(), 'shardyard-redis-'));
    const configFile = join(folder, 'redis.conf');
    writeFileSync(configFile, sentinelConfig?.join('\n') ?? '');
    const settings = { port, bind: '127.0.0.1', requirepass: password, dir: folder, save: '' };
    super({
      command: process.env.TEST_REDIS_SERVER ?? 'redis-server',
      env: { ...process.env, ...options.env },
      args: [
        ...(sentinelConfig ? [configFile, '--sentinel'] : []),
        ...Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]),
        ...['--appendonly', persistent ? 'yes' : 'no', ...args],
      ],
    });
    this.port = port;
    this.password = password;
    this.url = `redis://:${password}@127.0.0.1:${port}`;
    this.#folder = folder;
  }

  /** A plain connection for the test's own reads and writes. */
  get client(): RedisClient {
    this.#client ??= connectRedis(this.url);
    return this.#client;
  }

  async start(): Promise<this> {
    this.spawn();
    await waitFor('Redis to answer', async () => !this.isRunning || (await this.client.ping()));
    if (!this.isRunning) throw new Error(`Redis exited:\n${this.output}`);
    return this;
  }

  /** Makes a snapshot fail, as on a broken disk. Redis then answers every write with MISCONF. */
  async failSaves(): Promise<void> {
    // Redis cannot rename its snapshot onto a folder.
    rmSync(join(this.#folder, 'dump.rdb'), { recursive: true, force: true });
    mkdirSync(join(this.#folder, 'dump.rdb'));
    await waitFor('snapshots to be on', () => this.client.config('SET', 'save', '3600 1'));
    await waitFor('a snapshot to start', () => this.client.bgsave());
    await waitFor('it to fail', async () => (await this.client.info()).includes('rdb_last_bgsave_status:err'));
  }

  /** Ends `failSaves`. */
  async repairSaves(): Promise<void> {
    rmSync(join(this.#folder, 'dump.rdb'), { recursive: true, force: true });
    // Only a snapshot that succeeds clears the error.
    await waitFor('a snapshot to start', () => this.client.bgsave());
    await waitFor('it to succeed', async () => (await this.client.info()).includes('rdb_last_bgsave_status:ok'));
    await waitFor('snapshots to be off', () => this.client.config('SET', 'save', ''));
  }

  async close(): Promise<void> {
    this.#client?.disconnect();
    await this.kill();
    rmSync(this.#folder, { recursive: true, force: true });
  }
}

export async function startRedis(options: TestRedisOptions = {}): Promise<TestRedis> {
  return new TestRedis(await freePort(), options).start();
}
