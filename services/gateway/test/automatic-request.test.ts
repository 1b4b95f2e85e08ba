import { ManualClock } from '@shardyard/async';
import { expect, test } from 'vitest';
import { findAutomaticRequest } from '../src/reshard/automatic-request.ts';

/** Discord has closed the only shard with the code, and recommends 16 shards. */
function requestAfter(code: number, { SHARD_COUNT, failedCount }: { SHARD_COUNT?: number; failedCount?: number } = {}) {
  const lastReshard = failedCount && { to: { count: failedCount }, endedAt: 0, failure: 'It was refused.' };
  const deps = { plans: { plan: { lastReshard } }, gatewayInfo: { read: async () => ({ shards: 16 }) } };
  const shard = { id: 0, role: 'live', fatalClose: { code }, recorder: { resumeState: { guilds: 10 } } };
  const context = { config: { SHARD_COUNT }, clock: new ManualClock() };
  return findAutomaticRequest(context, deps, { shards: new Map([['0', shard]]) });
}

test("4010 asks for Discord's count, unless the operator has chosen one", async () => {
  expect(await requestAfter(4010)).toMatchObject({ count: 16 });
  expect(await requestAfter(4010, { SHARD_COUNT: 15 })).toBeUndefined();
});

test.for([4010, 4011])("after a failed reshard, %i tries Discord's count only if another one failed", async (code) => {
  expect(await requestAfter(code, { failedCount: 30 })).toMatchObject({ count: 16 });
  await expect(requestAfter(code, { failedCount: 16 })).rejects.toThrow('failed in the last hour');
});
