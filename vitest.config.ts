import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['{packages,services}/*/test/**/*.test.ts', 'tests/**/*.test.ts'],
    globalSetup: 'tests/global-setup.ts',
    // Most tests spend their time waiting for other processes.
    maxWorkers: availableParallelism() + 1,
    isolate: false,
    tags: [{ name: 'extra', description: 'Costly variants of what other tests cover. CI leaves them out.' }],
    // Tests wait for conditions, so these only end a hang.
    testTimeout: 90_000,
    hookTimeout: 90_000,
    expect: { poll: { timeout: 45_000, interval: 100 } },
  },
});
