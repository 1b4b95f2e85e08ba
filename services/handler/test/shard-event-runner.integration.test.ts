import { connectBroker, startRedis } from '@shardyard/harness';
import { SHARD_EVENTS_STREAM } from '@shardyard/protocol';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createShardEventRunner, shardEventCursorKey } from '../src/tasks/shard-event-runner.ts';

test('listeners run once although Redis refuses to record their end at first', async () => {
  const server = await startRedis();
  const broker = connectBroker(server.url);
  await broker.calls.whenListening();
  const cursorKey = shardEventCursorKey(broker, 'group');
  const id = await server.client.xadd(broker.keys.named(SHARD_EVENTS_STREAM), '*', 't', 'SHARD_READY', 'd', '{}');
  // While the key holds a string, every write to the hash fails.
  const runToEnd = vi.fn().mockImplementationOnce(() => server.client.set(cursorKey, 'no hash'));
  const modules = () => ({ wantsShardEvents: true });
  const loops = createShardEventRunner({ broker, group: 'group', modules, runner: { runToEnd } });
  onTestFinished(async () => {
    await loops.stop();
    await broker.close();
    await server.close();
  });
  loops.update();
  await expect.poll(() => server.client.info('errorstats')).toContain('WRONGTYPE');
  await server.client.del(cursorKey);
  await expect.poll(() => server.client.hget(cursorKey, 'ended')).toBe(id);
  expect(runToEnd).toHaveBeenCalledOnce();
});
