import { createHash } from 'node:crypto';
import { chmodSync, mkdirSync, readFileSync, realpathSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { OperatorError } from '@shardyard/protocol';
import { isLocked, tryLock } from './supervisor/os-lock.ts';

/**
 * The contents of `running.json`, through which `shardyard start` tells other commands in its folder how to reach it.
 * Other versions of Shardyard read this file too, so its field names must not change.
 */
export interface RunningSystem {
  readonly pid: number;
  readonly pageUrl: string;
  /** The variables that `start` chose itself, such as the private Redis and the services' addresses. */
  readonly variables: Readonly<Record<string, string>>;
  /** A hash of the REDIS_URL that `start` was given. The URL itself is not stored, because it can hold a password. */
  readonly givenRedis: string;
}

const RUNNING_FILE = 'running.json';

export const hashRedisUrl = (redisUrl = ''): string => createHash('sha256').update(redisUrl).digest('hex');

/** The folder `.shardyard/` in the working folder. It holds secrets and data, so only its owner may open it. */
export class StateFolder {
  readonly path: string = join(realpathSync('.'), '.shardyard');

  /** Locks the folder until this process ends, and creates it if needed. Throws if another `start` has the lock. */
  async lock(): Promise<void> {
    const hasLock = await tryLock(this.path);
    if (!hasLock) {
      const other = await this.readRunning();
      const details = other ? ` (process ${other.pid}, ${other.pageUrl})` : '';
      throw new OperatorError(`Shardyard is already running in this folder${details}. Stop it first, with Ctrl-C.`);
    }
    try {
      mkdirSync(this.path, { recursive: true, mode: 0o700 });
      chmodSync(this.path, 0o700);
      this.write('.gitignore', '*\n');
      this.remove(RUNNING_FILE);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      throw new OperatorError(`Cannot write to ${this.path} (${code}). Check its owner, or start in another folder.`, {
        cause: error,
      });
    }
    process.on('exit', () => this.remove(RUNNING_FILE));
  }

  /** Returns the text of a file, or undefined if it cannot be read. */
  read(name: string): string | undefined {
    try {
      return readFileSync(join(this.path, name), 'utf8');
    } catch {
      // The file is usually missing. A file that this user may not read is treated as missing too.
      return undefined;
    }
  }

  /** Replaces a file in one step, so that a reader never sees half of it. */
  write(name: string, text: string): void {
    const file = join(this.path, name);
    writeFileSync(`${file}.new`, text, { mode: 0o600 });
    renameSync(`${file}.new`, file);
  }

  remove(name: string): void {
    rmSync(join(this.path, name), { recursive: true, force: true });
  }

  writeRunning(system: RunningSystem): void {
    this.write(RUNNING_FILE, `${JSON.stringify(system, null, 2)}\n`);
  }

  /**
   * Returns undefined unless a `start` is running in this folder. The lock is checked as well as the file, because a
   * `start` that was killed leaves its file behind.
   */
  async readRunning(): Promise<RunningSystem | undefined> {
    const text = this.read(RUNNING_FILE);
    return text && (await isLocked(this.path)) ? (JSON.parse(text) as RunningSystem) : undefined;
  }
}
