import { waitFor } from '@shardyard/harness';
import { test as baseTest } from '@shardyard/harness/broker-fixtures';
import { Appender, type BrokerDeps, EventClass, ShardWriter } from '../src/index.ts';

/** Gives each test a connected `broker` with two partitions. */
export const test = baseTest.extend({
  broker: async ({ connect }, use) => {
    const broker = connect({ partitions: 2 });
    await waitFor('Redis', () => broker.isConnected);
    await use(broker);
  },
});

/** Opens a writer for shard 0 of 1. `add` appends one event at the next position. */
export async function openWriter(
  deps: BrokerDeps,
  { token = 1, generation = 1, isStandby = false, gatherMs = 0 } = {},
) {
  const state = { isHeld: true, refusals: [] as string[] };
  const writer = new ShardWriter(new Appender(deps, { gatherMs }), {
    lease: { token, isHeld: () => state.isHeld, isLost: () => false },
    generation,
    shard: 0,
    shardCount: 1,
    isStandby: () => isStandby,
    onRefused: (reason) => state.refusals.push(reason),
  });
  const storedPositions = await writer.open();
  let position = 0;
  const add = (d: string, eventClass: EventClass = EventClass.shared) => {
    const bytes = Buffer.from(d);
    position++;
    const event = { position, class: eventClass, routingId: 1, t: Buffer.from('E'), s: position };
    writer.append(0, { ...event, bytes, start: 0, end: bytes.length });
    writer.advanceTo(position);
  };
  return { writer, storedPositions, state, add };
}

/** The fields of each entry in partition 0, as Redis lists them. */
export async function storedFields({ redis, keys }: BrokerDeps, kind: 'events' | 'interactions' = 'events') {
  return (await redis.xrange(keys.stream(kind, 0), '-', '+')).map(([, fields]) => fields);
}

export async function storedPayloads(deps: BrokerDeps, kind?: 'interactions') {
  return (await storedFields(deps, kind)).map(([, , , d]) => d);
}
