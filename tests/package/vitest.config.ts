import { defineConfig } from 'vitest/config';

// These checks install from the npm registry and the system's package source, so `npm test` leaves them out.
export default defineConfig({
  test: {
    include: ['tests/package/*.check.ts'],
    testTimeout: 420_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 45_000, interval: 250 } },
  },
});
