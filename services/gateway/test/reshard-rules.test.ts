import type { ShardReport } from '@shardyard/protocol';
import { describe, expect, test } from 'vitest';
import { nextShardCount, type ReshardFacts, whyReshardIsRefused } from '../src/reshard/rules.ts';

describe('a reshard', () => {
  const plan = { version: 1, live: { generation: 1, count: 160 } };
  const limit = { total: 2_000, remaining: 500, reset_after: 90_000, max_concurrency: 16 };
  const gateway = { shards: [{ guilds: 200_000 } as ShardReport] };
  const usual: ReshardFacts = { plan, info: { shards: 208, session_start_limit: limit }, gateways: [gateway] };
  const reshard = { to: { generation: 2, count: 320 }, reason: '', stage: 'starting', vacant: [] } as const;

  test.for([
    [0, {}, 'whole number'],
    [160, {}, '160 already'],
    [64, {}, 'do not fit'],
    [200, {}, 'multiple of 16'],
    [480, {}, 'needs 528 identifies'],
    [208, { plan: { ...plan, reshard } }, 'to 320 is running'],
    [208, { gateways: [{ ...gateway, allowedIds: [0, 1] }] }, 'may hold shard 2'],
  ] as const)('to %i is refused', ([count, change, why]) => {
    expect(whyReshardIsRefused(count, { ...usual, ...change })).toContain(why);
  });

  test('is otherwise allowed, and an automatic one adds at least 50% more shards', () => {
    expect(whyReshardIsRefused(208, usual)).toBeUndefined();
    expect([nextShardCount(16, 48), nextShardCount(16, 17)]).toEqual([48, 32]);
  });
});
