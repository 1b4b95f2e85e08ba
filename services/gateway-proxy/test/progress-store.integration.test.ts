import { test } from '@shardyard/harness/broker-fixtures';
import { expect } from 'vitest';
import { ProgressStore } from '../src/delivery/progress-store.ts';
import { findObsolete } from '../src/delivery/retention.ts';

const nameOf = (id, count, kind = 'events') => ({ kind, shard: { id, count } });
const holderOf = (sessionId, writerId = sessionId) => ({ instanceId: 'instance', sessionId, writerId });
const progressOf = (sessionId) => ({ sessionId, cursors: { 0: { id: '1-0', count: 1 } }, checkpoints: [] });
const ONLY = nameOf(0, 1);

/** Takes and saves a record, as a new session does. Returns the session ids of its predecessors. */
async function identify(store, name, sessionId) {
  const predecessors = await store.take(name, holderOf(sessionId));
  expect(await store.save(name, holderOf(sessionId), progressOf(sessionId))).toBe('saved');
  return predecessors.map(({ progress }) => progress.sessionId).sort();
}

test('a socket can neither save nor resume after a new session has taken its record', async ({ connect }) => {
  const store = new ProgressStore(connect());
  expect(await store.takeBack(ONLY, holderOf('a'))).toBeUndefined();
  expect(await identify(store, ONLY, 'a')).toEqual([]);
  expect(await identify(store, ONLY, 'b')).toEqual(['a']);
  expect(await store.save(ONLY, holderOf('a'), progressOf('a'))).toBe('taken');
  expect(await store.takeBack(ONLY, holderOf('a', 'a2'))).toBeUndefined();
  expect(await store.readAll()).toMatchObject([{ holder: holderOf('b'), progress: progressOf('b') }]);
});

test("a Resume takes the record from its session's earlier socket", async ({ connect }) => {
  const store = new ProgressStore(connect());
  await identify(store, ONLY, 'a');
  expect(await store.takeBack(ONLY, holderOf('a', 'a2'))).toEqual(progressOf('a'));
  expect(await store.save(ONLY, holderOf('a'), progressOf('a'))).toBe('taken');
});

test("a session that never saved cannot resume, and leaves its predecessor's progress", async ({ connect }) => {
  const store = new ProgressStore(connect());
  await identify(store, ONLY, 'a');
  await store.take(ONLY, holderOf('b'));
  expect(await store.takeBack(ONLY, holderOf('b', 'b2'))).toBeUndefined();
  expect(await identify(store, ONLY, 'c')).toEqual(['a']);
});

test('a new shard count replaces only the records that share events with it', async ({ connect }) => {
  const store = new ProgressStore(connect());
  await identify(store, nameOf(0, 2), 'even');
  await identify(store, nameOf(1, 2), 'odd');
  await identify(store, nameOf(1, 2, 'interactions'), 'odd');
  expect(await identify(store, nameOf(1, 4), 'one')).toEqual(['odd']);
  expect(await identify(store, nameOf(3, 4), 'three')).toEqual(['odd']);
  expect(await store.save(nameOf(1, 2), holderOf('odd'), progressOf('odd'))).toBe('taken');
  expect(await store.takeBack(nameOf(1, 2), holderOf('odd', 'odd2'))).toBeUndefined();
  expect(await store.save(nameOf(0, 2), holderOf('even'), progressOf('even'))).toBe('saved');
  expect(await store.save(nameOf(1, 2, 'interactions'), holderOf('odd'), progressOf('odd'))).toBe('saved');
});

test('a replaced record is deleted once the new count is complete, and cannot come back', async ({ connect }) => {
  const store = new ProgressStore(connect());
  await identify(store, ONLY, 'old');
  await identify(store, nameOf(0, 2), 'even');
  expect(findObsolete(await store.readAll(), Date.now())).toEqual([]);
  await identify(store, nameOf(1, 2), 'odd');
  const obsolete = findObsolete(await store.readAll(), Date.now());
  expect(obsolete).toMatchObject([ONLY]);
  await store.delete(obsolete[0]);
  expect(await store.save(ONLY, holderOf('old'), progressOf('old'))).toBe('taken');
  expect(await store.readAll()).toHaveLength(2);
});

test('a record expires after a week, unless a bot has taken it meanwhile', async ({ connect }) => {
  const store = new ProgressStore(connect());
  await identify(store, ONLY, 'a');
  const obsoleteAfter = async (days) => findObsolete(await store.readAll(), Date.now() + days * 86_400_000);
  expect(await obsoleteAfter(6)).toEqual([]);
  const [expired] = await obsoleteAfter(8);
  await identify(store, ONLY, 'b');
  await store.delete(expired);
  expect(await store.readAll()).toMatchObject([{ progress: progressOf('b') }]);
});

test('the first save writes a record again that Redis has lost', async ({ connect }) => {
  const store = new ProgressStore(connect());
  expect(await store.save(nameOf(0, 2), holderOf('even'), progressOf('even'))).toBe('saved');
  expect(await store.save(nameOf(1, 2), holderOf('odd'), progressOf('odd'))).toBe('saved');
  expect(await store.save(nameOf(1, 2), holderOf('other'), progressOf('other'))).toBe('taken');
});
