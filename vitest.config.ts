import { availableParallelism } from 'node:os';
import { defaultExclude, defineConfig } from 'vitest/config';

const PACKAGE_TESTS = '{apps,deploy,packages,services}/*/test/**';

export default defineConfig({
  test: {
    // Each worker runs a Redis and several services. More workers than cores would make them miss deadlines.
    maxWorkers: availableParallelism(),
    isolate: false,
    // Tests wait for conditions, so these only end a hang.
    testTimeout: 90_000,
    hookTimeout: 90_000,
    expect: { poll: { timeout: 45_000, interval: 100 } },
    projects: [
      {
        extends: true,
        test: {
          name: 'unit',
          include: [`${PACKAGE_TESTS}/*.test.ts`, 'tests/{harness,structure}/**/*.test.ts'],
          exclude: [...defaultExclude, '**/*.integration.test.ts'],
        },
      },
      {
        // These need Redis, the build in dist/, or other programs.
        extends: true,
        test: {
          name: 'integration',
          include: [`${PACKAGE_TESTS}/*.integration.test.ts`, 'tests/**/*.test.ts', 'examples/*/test/*.test.ts'],
          exclude: [...defaultExclude, 'tests/{harness,structure}/**'],
        },
      },
    ],
  },
});
