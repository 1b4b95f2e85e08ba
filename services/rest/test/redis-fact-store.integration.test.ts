import { connectBroker, startRedis } from '@shardyard/harness';
import { defineScript } from '@shardyard/redis';
import { expect, onTestFinished, test } from 'vitest';
import type { FactKind } from '../src/fact-store.ts';
import { RedisFactStore } from '../src/replicas/redis-fact-store.ts';

const CHANNEL = 'shardyard:broker:v1:{rest}:notes';
const EXPIRIES = `${CHANNEL}:expiries`;
const CONTENTS = `${CHANNEL}:contents`;
const MINUTE_MS = 60_000;

/** Starts a Redis with the stores of two replicas. */
async function startStores() {
  const redis = await startRedis();
  const writerBroker = connectBroker(redis.url);
  const readerBroker = connectBroker(redis.url);
  onTestFinished(async () => {
    await Promise.all([writerBroker.close(), readerBroker.close()]);
    await redis.close();
  });
  await expect.poll(() => writerBroker.isConnected && readerBroker.isConnected).toBe(true);
  return {
    client: redis.client,
    author: writerBroker.instance.id,
    writer: new RedisFactStore(writerBroker),
    reader: new RedisFactStore(readerBroker),
  };
}

test('each kind of fact is stored with the spelling that other versions read, and another replica loads it', async () => {
  const { client, author, writer, reader } = await startStores();
  const storedKinds: Record<FactKind, string> = {
    route: 'route',
    'bucket-empty': 'closed',
    'bucket-unsplittable': 'used',
    'queue-blocked': 'line',
    'global-blocked': 'lane',
    'global-activity': 'busy',
    'requests-held': 'held',
    ban: 'ban',
    'invalid-credential': 'dead',
    'invalid-count': 'invalid',
  };
  const loaded: Record<string, string[]> = {};
  for (const kind of Object.keys(storedKinds) as FactKind[]) {
    writer.write(kind, 'a key', Date.now() + MINUTE_MS, `about ${kind}`);
    reader.onFact(kind, (key, _until, value) => {
      loaded[kind] = [key, value];
    });
  }
  await writer.saveAll();
  await reader.load();
  for (const [kind, storedKind] of Object.entries(storedKinds)) {
    expect(await client.hget(CONTENTS, `${storedKind} a key`)).toBe(`${author} about ${kind}`);
    expect(loaded[kind]).toEqual(['a key', `about ${kind}`]);
  }
});

test('both keys expire with the last fact, and disappear when it is removed', async () => {
  const { client, writer } = await startStores();
  writer.write('ban', '', Date.now() + MINUTE_MS);
  await writer.saveAll();
  const expiry = Number(await client.zscore(EXPIRIES, 'ban '));
  expect([await client.pexpiretime(EXPIRIES), await client.pexpiretime(CONTENTS)]).toEqual([expiry, expiry]);
  writer.write('ban', '', 0);
  await writer.saveAll();
  expect(await client.exists(EXPIRIES, CONTENTS)).toBe(0);
});

test('a fact whose content is missing from Redis is loaded with an empty value', async () => {
  const { client, writer, reader } = await startStores();
  const values: string[] = [];
  reader.onFact('ban', (_key, _until, value) => values.push(value));
  writer.write('ban', '', Date.now() + MINUTE_MS, '3');
  await writer.saveAll();
  await client.del(CONTENTS);
  await reader.load();
  expect(values).toEqual(['']);
});

test('above the maximum number of facts, those that expire first are deleted', async () => {
  const { client } = await startStores();
  const writeFacts = defineScript(new URL('../src/lua/write-facts.lua', import.meta.url));
  const facts = [3, 1, 2].map((minutes) => [`dead ${minutes}`, minutes * MINUTE_MS, 'author ']);
  const maxFacts = 2;
  await writeFacts(client, [EXPIRIES, CONTENTS], [CHANNEL, 'author', JSON.stringify(facts), maxFacts]);
  expect(await client.zrange(EXPIRIES, '0', '-1')).toEqual(['dead 2', 'dead 3']);
  expect((await client.hkeys(CONTENTS)).sort()).toEqual(['dead 2', 'dead 3']);
});
