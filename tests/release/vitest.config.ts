import { defineConfig } from 'vitest/config';

// These checks need the git history and install from the npm registry, so `npm test` leaves them out.
export default defineConfig({
  test: {
    include: ['tests/release/*.check.ts'],
    globalSetup: 'tests/release/build-all.ts',
    // One file runs up to ten services, which is enough for two cores.
    fileParallelism: false,
    // Tests wait for conditions, so these only end a hang.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 250 } },
  },
});
