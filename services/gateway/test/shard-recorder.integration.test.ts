import { ManualClock } from '@shardyard/async';
import { Appender } from '@shardyard/broker';
import { connectBroker, startRedis } from '@shardyard/harness';
import { expect, onTestFinished, test } from 'vitest';
import { FrameScanner } from '../src/frames/frame-scanner.ts';
import { ShardRecorder } from '../src/shard/shard-recorder.ts';

function frameOf(d: object) {
  const bytes = Buffer.from(JSON.stringify({ op: 0, d }));
  const frame = new FrameScanner();
  frame.scan(bytes, bytes.length);
  return frame;
}

async function setUp() {
  const server = await startRedis();
  onTestFinished(() => server.close());
  const broker = connectBroker(server.url, { partitions: 1 });
  onTestFinished(() => broker.close());
  await expect.poll(() => broker.redis.ping()).toBe('PONG');
  const clock = new ManualClock();
  await clock.advance(1_000);
  const losses: string[] = [];
  const recorder = new ShardRecorder({
    clock,
    appender: new Appender(broker),
    partitions: 1,
    lease: { token: 1, isHeld: () => true, isLost: () => false },
    set: { generation: 1, count: 1 },
    shardId: 0,
    isStandby: () => false,
    onRefused: () => {},
    onLoss: (kind) => losses.push(kind),
  });
  onTestFinished(() => recorder.close());
  await recorder.load();
  recorder.startSession(frameOf({ session_id: 'first' }), 0);
  const record = (...sequences: number[]) => {
    for (const sequence of sequences) recorder.record(undefined, frameOf({}), sequence);
  };
  return { recorder, record, clock, losses, redis: server.client, writersKey: broker.keys.writers(0) };
}

test('a heartbeat may confirm only what Redis still has two minutes after it stored it', async () => {
  const { recorder, record, clock, redis, writersKey } = await setUp();
  const confirmedAfter = async (ms: number) => {
    await clock.advance(ms);
    await recorder.flush();
    return recorder.confirmedSequence;
  };
  record(1, 2);
  expect(await confirmedAfter(0)).toBeNull();
  const snapshot = await redis.dumpBuffer(writersKey);
  record(3);
  expect([await confirmedAfter(119_999), await confirmedAfter(1)]).toEqual([null, 2]);

  await redis.restore(writersKey, 0, snapshot, 'REPLACE');
  expect(await confirmedAfter(600_000)).toBe(2);
  await recorder.load();
  expect([recorder.sequence, await confirmedAfter(600_000)]).toEqual([2, 2]);

  recorder.startSession(frameOf({ session_id: 'second' }), 0);
  expect(recorder.confirmedSequence).toBeNull();
});

test('a jump in the sequence numbers is one loss, even if it is replayed', async () => {
  const { recorder, record, losses, redis, writersKey } = await setUp();
  record(1, 2);
  await recorder.flush();
  const snapshot = await redis.dumpBuffer(writersKey);
  record(5, 6);
  await recorder.flush();
  await redis.restore(writersKey, 0, snapshot, 'REPLACE');
  await recorder.load();
  expect(recorder.sequence).toBe(2);
  record(5, 6, 7);
  expect(losses).toEqual(['sequence-gap']);
});
