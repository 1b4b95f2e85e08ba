import { createHash } from 'node:crypto';
import { chmodSync, mkdirSync, readFileSync, realpathSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { OperatorError } from '@shardyard/protocol';
import { isLocked, tryLock } from './supervisor/os-lock.ts';

/** What `shardyard start` tells the other commands that run in its folder. */
export interface RunningSystem {
  readonly pid: number;
  readonly pageUrl: string;
  /** The variables that `start` chose itself, such as the private Redis and the services' addresses. */
  readonly variables: Readonly<Record<string, string>>;
  /** Stands for the REDIS_URL that it was given, without holding the password. */
  readonly givenRedis: string;
}

const RUNNING = 'running.json';

export const fingerprintOf = (redisUrl = ''): string => createHash('sha256').update(redisUrl).digest('hex');

/** `.shardyard/` in the working folder. It holds secrets and data, so only its owner may enter. */
export class StateFolder {
  readonly path: string = join(realpathSync('.'), '.shardyard');

  /** Makes it this process's own, until the process ends. */
  async claim(): Promise<void> {
    if (!(await tryLock(this.path))) {
      const other = await this.readRunning();
      const which = other ? ` (process ${other.pid}, ${other.pageUrl})` : '';
      throw new OperatorError(`Shardyard is already running in this folder${which}. Stop it first, with Ctrl-C.`);
    }
    try {
      mkdirSync(this.path, { recursive: true, mode: 0o700 });
      chmodSync(this.path, 0o700);
      this.write('.gitignore', '*\n');
      this.remove(RUNNING);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      throw new OperatorError(`Cannot write to ${this.path} (${code}). Check its owner, or start in another folder.`);
    }
    process.on('exit', () => this.remove(RUNNING));
  }

  read(name: string): string | undefined {
    try {
      return readFileSync(join(this.path, name), 'utf8');
    } catch {
      return undefined;
    }
  }

  write(name: string, text: string): void {
    const file = join(this.path, name);
    writeFileSync(`${file}.new`, text, { mode: 0o600 });
    renameSync(`${file}.new`, file);
  }

  remove(name: string): void {
    rmSync(join(this.path, name), { recursive: true, force: true });
  }

  writeRunning(system: RunningSystem): void {
    this.write(RUNNING, `${JSON.stringify(system, null, 2)}\n`);
  }

  /** Undefined unless a `start` is running here now: one that was killed leaves its file behind. */
  async readRunning(): Promise<RunningSystem | undefined> {
    const text = this.read(RUNNING);
    return text && (await isLocked(this.path)) ? (JSON.parse(text) as RunningSystem) : undefined;
  }
}
