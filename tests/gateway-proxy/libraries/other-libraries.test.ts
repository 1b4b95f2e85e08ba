import { describe } from 'vitest';
import { LIBRARIES } from './libraries.ts';
import { shareStack, testRestart } from './scenarios.ts';

describe.each(['Eris', 'Oceanic', 'Discordeno', 'Seyfert'] as const)('%s', (name) => {
  testRestart(shareStack(LIBRARIES[name]));
});
