import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Env } from './test-service.ts';

const SOURCE = fileURLToPath(new URL('../fixtures/wall-clock.c', import.meta.url));

/** A wall clock that a test can step. Only the processes that get `env` see it, so the machine's clock never changes. */
export class WallClock {
  readonly env: Env;
  readonly #folder = mkdtempSync(join(tmpdir(), 'shardyard-clock-'));
  readonly #shiftFile = join(this.#folder, 'shift');
  readonly #shiftSeconds = new Int32Array(1);

  /** It needs Linux and a C compiler. */
  static isAvailable(): boolean {
    return process.platform === 'linux' && spawnSync('cc', ['--version']).status === 0;
  }

  constructor() {
    const library = join(this.#folder, 'wall-clock.so');
    execFileSync('cc', ['-shared', '-fPIC', '-o', library, SOURCE, '-ldl']);
    writeFileSync(this.#shiftFile, this.#shiftSeconds);
    this.env = { LD_PRELOAD: library, WALL_CLOCK_FILE: this.#shiftFile };
  }

  /** Sets the clock forward, or back if `seconds` is negative. */
  step(seconds: number): void {
    this.#shiftSeconds[0] = (this.#shiftSeconds[0] ?? 0) + seconds;
    // The processes have mapped this file, so it must never be shortened.
    writeFileSync(this.#shiftFile, this.#shiftSeconds, { flag: 'r+' });
  }

  close(): void {
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
