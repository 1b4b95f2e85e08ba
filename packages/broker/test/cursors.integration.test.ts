import { append, leaseWith, numbered, test } from '@shardyard/harness/broker-fixtures';
import { expect } from 'vitest';
import {
  CacheReader,
  isBeforeCursor,
  lowestCursor,
  moveGroupTo,
  readBacklog,
  readEndCursor,
  readFromCursor,
  skipEntriesBefore,
  trimStreams,
} from '../src/index.ts';
import { MAX_READ_BYTES, MAX_READ_ENTRIES } from '../src/limits.ts';
import { LUA_CONSTANTS } from '../src/lua-constants.ts';

const EVENTS = { kind: 'events', partition: 0 } as const;
const INTERACTIONS = { kind: 'interactions', partition: 0 } as const;
const START = { id: '0-0', count: 0 };
const ALL = { except: [] };
const payloadsOf = ({ entries }) => entries.map(({ d }) => d);
const keyOf = (broker, { kind, partition }) => broker.keys.stream(kind, partition);

/** Reads and annotates a batch as the cache does. Returns the function that commits it. */
async function beginBatch(broker) {
  const cache = new CacheReader(broker, leaseWith(1), 0);
  const batch = await cache.next();
  await cache.annotate(batch.entries.map(({ id, d }) => [id, `before ${d}`]));
  return () => cache.commit(batch);
}

test('cursors compare as numbers', () => {
  const [a, b, c] = ['9-10', '10-2', '10-10'].map((id) => ({ id, count: 0 }));
  expect([isBeforeCursor(a, b), isBeforeCursor(b, c), isBeforeCursor(c, c)]).toEqual([true, true, false]);
  expect(lowestCursor([c, a, b])).toBe(a);
  expect(lowestCursor([])).toBeUndefined();
});

test('a stream that does not exist is empty', async ({ connect }) => {
  const broker = connect();
  for (const stream of [EVENTS, INTERACTIONS]) {
    expect(await readEndCursor(broker, stream)).toEqual(START);
    const batch = await readFromCursor(broker, stream, START, { ...ALL, includeBeingApplied: true });
    expect(batch).toMatchObject({ entries: [], end: START, hasMore: false, trimmedCount: 0 });
  }
});

test('events are read up to the cache cursor, or on request up to the newest annotation', async ({ connect }) => {
  const broker = connect();
  const ids = await append(broker, numbered(2));
  expect(payloadsOf(await readFromCursor(broker, EVENTS, START, ALL))).toEqual([]);
  await (await beginBatch(broker))();
  const withAnnotated = { ...ALL, includeBeingApplied: true };
  await append(broker, numbered(1, 2));
  expect(payloadsOf(await readFromCursor(broker, EVENTS, START, withAnnotated))).toEqual(['0', '1']);
  await beginBatch(broker);
  await append(broker, numbered(1, 3));
  expect(payloadsOf(await readFromCursor(broker, EVENTS, START, ALL))).toEqual(['0', '1']);
  expect(payloadsOf(await readFromCursor(broker, EVENTS, START, withAnnotated))).toEqual(['0', '1', '2']);
  expect(payloadsOf(await readFromCursor(broker, EVENTS, START, { ...ALL, upToId: ids[0] }))).toEqual(['0']);
  expect(await readEndCursor(broker, EVENTS)).toEqual({ id: ids[1], count: 2 });
});

test('the types are matched whole, and entries that are left out still move the cursor', async ({ connect }) => {
  const broker = connect();
  const ids = await append(
    broker,
    ['A', 'A_B', 'B'].map((t) => [t, t.toLowerCase()]),
  );
  await (await beginBatch(broker))();
  const only = await readFromCursor(broker, EVENTS, START, { only: ['A_B'], annotate: ['A_B'] });
  expect(only.entries).toEqual([{ cursor: { id: ids[1], count: 2 }, t: 'A_B', d: 'a_b', annotation: 'before a_b' }]);
  expect(only.end).toEqual({ id: ids[2], count: 3 });
  const except = await readFromCursor(broker, EVENTS, START, { except: ['A_B'], annotate: ['B'] });
  expect(except.entries.map(({ t, annotation }) => [t, annotation])).toEqual([
    ['A', ''],
    ['B', 'before b'],
  ]);
});

test('a long stream comes in batches, and a payload that is too large or has a zero byte is empty', async ({
  connect,
}) => {
  const broker = connect();
  const odd = ['', 'ü 🙂 \n "', 'a\0b', 'x'.repeat(LUA_CONSTANTS.MAX_EVENT_BYTES + 1)].map((d) => ['É\n', d]);
  const ids = await append(broker, [...numbered(MAX_READ_ENTRIES), ...odd], 'interactions');
  const first = await readFromCursor(broker, INTERACTIONS, START, ALL);
  expect(first).toMatchObject({ hasMore: true, end: { count: MAX_READ_ENTRIES } });
  expect(first.nowMs).toBeGreaterThanOrEqual(Number.parseInt(ids.at(-1), 10));
  const second = await readFromCursor(broker, INTERACTIONS, first.end, { ...ALL, annotate: ['É\n'] });
  expect(second.entries.map(({ t, d, annotation }) => [t, d, annotation])).toEqual([
    [...odd[0], ''],
    [...odd[1], ''],
    ['É\n', '', ''],
    ['É\n', '', ''],
  ]);
  expect(await readEndCursor(broker, INTERACTIONS)).toEqual(second.end);
});

test('annotations count toward the size of a batch', async ({ connect }) => {
  const broker = connect();
  const ids = await append(broker, numbered(3));
  const cache = new CacheReader(broker, leaseWith(1), 0);
  await cache.next();
  await cache.annotate(ids.map((id) => [id, 'x'.repeat(MAX_READ_BYTES)]));
  const batch = await readFromCursor(broker, EVENTS, START, { ...ALL, annotate: ['EVENT'], includeBeingApplied: true });
  expect([batch.entries.length, batch.hasMore]).toEqual([1, true]);
});

test('a read says exactly how many entries a trim has taken from it', async ({ connect }) => {
  const broker = connect();
  const ids = await append(broker, numbered(10), 'interactions');
  await broker.redis.xtrim(keyOf(broker, INTERACTIONS), 'MAXLEN', 4);
  const readAfter = (count) => readFromCursor(broker, INTERACTIONS, { id: ids[count - 1], count }, ALL);
  expect(await readAfter(2)).toMatchObject({ trimmedCount: 4, end: { count: 10 } });
  expect(await readAfter(6)).toMatchObject({ trimmedCount: 0, end: { count: 10 } });
  expect(await readAfter(8)).toMatchObject({ trimmedCount: 0, end: { count: 10 } });
  await broker.redis.xtrim(keyOf(broker, INTERACTIONS), 'MAXLEN', 0);
  expect(await readAfter(8)).toMatchObject({ trimmedCount: 2, end: { count: 10 } });
  const end = await readEndCursor(broker, INTERACTIONS);
  expect(await readFromCursor(broker, INTERACTIONS, end, ALL)).toMatchObject({ trimmedCount: 0, end: { count: 10 } });
});

test('a cursor from before Redis lost the stream still notices a later trim', async ({ connect }) => {
  const broker = connect();
  await append(broker, numbered(2), 'interactions');
  const { end } = await readFromCursor(broker, INTERACTIONS, { id: '1-0', count: 5_000 }, ALL);
  expect(end.count).toBe(2);
  await append(broker, numbered(4), 'interactions');
  await broker.redis.xtrim(keyOf(broker, INTERACTIONS), 'MAXLEN', 1);
  expect((await readFromCursor(broker, INTERACTIONS, end, ALL)).trimmedCount).toBe(3);
});

test('skipping by time goes on over several batches, and never goes back', async ({ connect }) => {
  const broker = connect();
  const key = keyOf(broker, EVENTS);
  await Promise.all(numbered(600, 1).map(([t, d]) => broker.redis.xadd(key, `${d}-1`, 't', t, 'd', d)));
  const skipped = await skipEntriesBefore(broker, EVENTS, START, 551);
  expect(skipped).toEqual({ id: '550-1', count: 550 });
  expect(await skipEntriesBefore(broker, EVENTS, skipped, -5)).toEqual(skipped);
});

test('a group at a cursor keeps the later entries, shows them as its lag, and can go back', async ({ connect }) => {
  const broker = connect({ partitions: 1 });
  // Redis trims only whole blocks of a stream. An entry of this size fills a block.
  const entries = numbered(10).map(([t, d]) => [t, d.padEnd(4_200)]);
  const ids = await append(broker, entries, 'interactions');
  const lagAt = async (cursor) => {
    await moveGroupTo(broker, INTERACTIONS, 'bots', cursor);
    return (await readBacklog(broker)).groups.find(({ group }) => group === 'bots').lag;
  };
  expect(await lagAt({ id: ids[7], count: 8 })).toBe(2);
  expect(await lagAt({ id: ids[7], count: 8 })).toBe(2);
  expect(await lagAt({ id: ids[3], count: 4 })).toBe(6);
  expect(await trimStreams(broker, { maxEvents: 100, keepMs: 0 })).toBe(6);
  const entriesReadAt = async (cursor) => {
    await moveGroupTo(broker, INTERACTIONS, 'bots', cursor);
    const [fields] = await broker.redis.xinfo('GROUPS', keyOf(broker, INTERACTIONS));
    return fields[fields.indexOf('entries-read') + 1];
  };
  expect(await entriesReadAt({ id: ids[0], count: 1 }), 'trimmed entries count as read').toBe(4);
  expect(await entriesReadAt({ id: ids[9], count: 5_000 }), "the count stays within the stream's").toBe(10);
});
