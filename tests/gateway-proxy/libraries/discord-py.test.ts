import { beforeAll, describe } from 'vitest';
import { hasDiscordPy, LIBRARIES } from './libraries.ts';
import { shareStack, testChangesWhileDown, testFaults, testOverlap, testReplicas, testRestart } from './scenarios.ts';

const library = LIBRARIES['discord.py'];
const isInstalled = hasDiscordPy();

describe.skipIf(!isInstalled && !process.env.CI)('discord.py (needs python3-discord)', () => {
  beforeAll(() => {
    if (!isInstalled) throw new Error('discord.py is not installed. On Debian: apt-get install python3-discord.');
  });

  describe('with one gateway proxy', () => {
    const shared = shareStack(library);
    testRestart(shared);
    testChangesWhileDown(shared);
    testOverlap(shared);
    testFaults(shared);
  });

  describe('behind a balancer', () => testReplicas(library));
});
