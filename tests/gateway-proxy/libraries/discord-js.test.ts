import { describe, expect, test } from 'vitest';
import { REAL_SHARDS } from './bot-stack.ts';
import { LIBRARIES } from './libraries.ts';
import { shareStack, testChangesWhileDown, testFaults, testOverlap, testReplicas, testRestart } from './scenarios.ts';

const library = LIBRARIES['discord.js'];

describe('discord.js', () => {
  const shared = shareStack(library);
  testRestart(shared);
  testChangesWhileDown(shared);
  testOverlap(shared);
  testFaults(shared);
});

describe('discord.js behind a balancer', () => testReplicas(library));

describe('discord.js with more shards than the gateway has', () => {
  const shardCount = REAL_SHARDS + 1;
  const env = { SHARD_COUNT: String(shardCount) };
  const shared = shareStack(library);

  test('loads every shard and answers', async () => {
    const bots = shared();
    await bots.startBot(env);
    expect(bots.recorded('identified').flat().sort()).toEqual([...Array(shardCount).keys()]);
    await bots.begin(env);
    await bots.expectAnswers();
    await bots.expectAllDelivered();
  });
  testChangesWhileDown(shared, env);
  testOverlap(shared, env);
});
