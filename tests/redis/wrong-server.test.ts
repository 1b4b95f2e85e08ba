import { createService, startCluster, startRedis, waitFor } from '@shardyard/harness';
import { afterAll, test } from 'vitest';
import { runCommand } from '../start/launch.ts';

const [redis, withoutXtrim, sentinel, cluster] = await Promise.all([
  startRedis({ args: ['--databases', '1'] }),
  startRedis({ args: ['--rename-command', 'xtrim', ''] }),
  startRedis({ sentinelConfig: [] }),
  startCluster(),
]);
afterAll(() => Promise.all([redis, withoutXtrim, sentinel, cluster].map((server) => server.close())));

const PASSWORD = 'a-user-password';
const ENV = {
  DISCORD_TOKEN: `${btoa('123456789012345678')}.not.real`,
  PROXY_SECRET: 'a-proxy-secret',
  REST_URL: 'http://127.0.0.1:9',
  IDENTIFY_QUEUE_URL: 'http://127.0.0.1:9',
  GATEWAY_PROXY_URL: 'ws://127.0.0.1:9',
  HANDLERS: 'on',
};

async function urlOfUser(name: string, rules: string, servers = [redis], scheme = 'redis') {
  for (const { client } of servers) await client.acl('SETUSER', name, 'on', `>${PASSWORD}`, ...rules.split(' '));
  return `${scheme}://${name}:${PASSWORD}@127.0.0.1:${servers[0].port}`;
}

const noChannels = await urlOfUser('no-channels', '~* +@all');
const noInfo = await urlOfUser('no-info', '~* &* +@all -info');
const otherKeys = await urlOfUser('other-keys', '~shardyard:broker:* &* +@all');
const noClusterInfo = await urlOfUser('no-cluster', '~* &* +@all -cluster|info', cluster.masters, 'redis+cluster');
const clusterNode = cluster.masters[0].url;
const asKind = (kind: string) => redis.url.replace('redis:', `redis+${kind}:`);

const NO_DATABASE = /no database 2 .*End (CACHE_)?REDIS_URL in \/0/;
const NO_CHANNELS = /may not run PUBLISH, SUBSCRIBE.*ACL SETUSER no-channels &shardyard:\* \+publish/;
const NO_INFO = /lacks a right .*'info'.*ACL SETUSER no-info .*\+info/;
const CLUSTER_NODE = /REDIS_URL names a node of a Cluster\. Begin it with redis\+cluster:\/\//;

async function spawn(name: string, env: object, onTestFinished) {
  const service = await createService(name, { ...ENV, ...env });
  onTestFinished(() => service.kill());
  return service.spawn();
}

test.concurrent.for([
  ['gateway', 'a database that does not exist', { REDIS_URL: `${redis.url}/2` }, NO_DATABASE],
  ['rest', 'a user without channels', { REDIS_URL: noChannels }, NO_CHANNELS],
  ['rest', 'a node of a Cluster', { REDIS_URL: clusterNode }, CLUSTER_NODE],
  ['identify-queue', 'a user without INFO', { REDIS_URL: noInfo }, NO_INFO],
  ['cache', "a user without the cache's keys", { REDIS_URL: otherKeys }, /ACL SETUSER other-keys ~shardyard:\*/],
  ['cache', 'a wrong password', { REDIS_URL: `redis://:${PASSWORD}@127.0.0.1:${redis.port}` }, /WRONGPASS.*REDIS_URL/],
  ['cache', 'a missing database for the cache', { CACHE_REDIS_URL: `${redis.url}/2` }, NO_DATABASE],
  ['handler', 'a node of a Cluster for the cache', { CACHE_REDIS_URL: clusterNode }, CLUSTER_NODE],
  ['gateway-proxy', 'a user without INFO for the cache', { CACHE_REDIS_URL: noInfo }, NO_INFO],
])('%s exits with 78 and the fix for %s', async ([name, , env, fix], { expect, onTestFinished }) => {
  const service = await spawn(name, { REDIS_URL: redis.url, ...env }, onTestFinished);
  expect([await service.exited, service.output]).toEqual([78, expect.stringMatching(fix)]);
  expect(service.output).not.toContain(PASSWORD);
  expect(service.output).not.toContain('did not drain');
});

test.concurrent.for([
  ['a database that does not exist', `${redis.url}/2`, NO_DATABASE],
  ['a user without channels', noChannels, NO_CHANNELS],
  ['a node of a Cluster', clusterNode, CLUSTER_NODE],
  ['a user without INFO', noInfo, NO_INFO],
])('doctor fails for %s', async ([, REDIS_URL, fix], { expect }) => {
  const { code, output } = await runCommand(['doctor'], { REDIS_URL });
  expect([code, /^fail +Redis .*/m.exec(output)?.[0]]).toEqual([1, expect.stringMatching(fix)]);
});

test.concurrent.for([
  ['a command that was removed', withoutXtrim.url, /lacks XTRIM\. Remove its rename-command/],
  ['a Sentinel behind redis://', sentinel.url, /names a Sentinel.*redis\+sentinel:\/\//],
  ['one server behind redis+cluster://', asKind('cluster'), /another kind.*begin it with redis:\/\//],
  ['one server behind redis+sentinel://', `${asKind('sentinel')}?sentinelPassword=${redis.password}`, /another kind/],
  ['a node of a Cluster with a database', `${clusterNode}/1`, /redis\+cluster:\/\/, and remove the database/],
  ['a Cluster user without CLUSTER INFO', noClusterInfo, /ACL SETUSER no-cluster .*\+cluster\|info/],
])('a command exits with 78 and the fix for %s', async ([, REDIS_URL, fix], { expect }) => {
  expect(await runCommand(['status'], { REDIS_URL })).toEqual({ code: 78, output: expect.stringMatching(fix) });
});

test.concurrent('a service waits for a replica to become the master, and starts on a full one', async (context) => {
  const { expect, onTestFinished } = context;
  const replica = await startRedis({ args: ['--replicaof', '127.0.0.1', '9'] });
  onTestFinished(() => replica.close());
  const cache = await spawn('cache', { REDIS_URL: replica.url }, onTestFinished);
  await expect.poll(() => cache.output).toMatch(/refuses writes \(READONLY\).*point the URL at its master/);
  expect((await fetch(`${cache.url}/readyz`)).status).toBe(503);
  await replica.client.replicaof('NO', 'ONE');
  await cache.ready();

  await cache.kill();
  await replica.client.del('shardyard:broker:v1:bot-id');
  await replica.client.config('SET', 'maxmemory', '1');
  await cache.start();
  await waitFor('the record', () => replica.client.get('shardyard:broker:v1:bot-id'));
});
