import { connectBroker, startRedis } from '@shardyard/harness';
import { SHARD_EVENTS_STREAM } from '@shardyard/protocol';
import { expect, onTestFinished, test } from 'vitest';
import { ShardEventWriter } from '../src/shard-event-writer.ts';

test("an earlier holder's event is dropped, and other shards and generations are not affected", async () => {
  const server = await startRedis();
  const broker = connectBroker(server.url);
  onTestFinished(() => broker.close().then(() => server.close()));
  const writer = new ShardEventWriter(broker);
  writer.add('SHARD_READY', { shard: 0, at: 1 }, { generation: 1, token: 8 });
  writer.add('SHARD_DISCONNECTED', { shard: 0, at: 2 }, { generation: 1, token: 7 });
  writer.add('SHARD_DISCONNECTED', { shard: 0, at: 3 }, { generation: 1, token: 8 });
  writer.add('SHARD_DISCONNECTED', { shard: 1, at: 4 }, { generation: 1, token: 7 });
  writer.add('SHARD_DISCONNECTED', { shard: 0, at: 5 }, { generation: 2, token: 7 });
  const read = () => server.client.xrange(broker.keys.named(SHARD_EVENTS_STREAM), '-', '+');
  await expect.poll(async () => (await read()).map(([, fields]) => JSON.parse(fields[3]).at)).toEqual([1, 3, 4, 5]);
});
