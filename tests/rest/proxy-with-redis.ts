import { connectBroker, type Env, startRedis, type TestService } from '@shardyard/harness';
import type { RestReport } from '@shardyard/protocol';
import type { SimulatorOptions } from '@shardyard/simulator';
import type { TestContext } from 'vitest';
import { concurrently, send, startProxyFixture } from './proxy-fixture.ts';

/** Starts a Redis, the simulator and a proxy. They are all stopped when the test ends. */
export async function startProxyWithRedis({ onTestFinished }: TestContext, options: SimulatorOptions, env: Env = {}) {
  const redis = await startRedis();
  const fixture = await startProxyFixture(options, { REDIS_URL: redis.url, ...env });
  const broker = connectBroker(env.REDIS_URL ?? redis.url);
  onTestFinished(async () => {
    await broker.close();
    await Promise.all([fixture.close(), redis.close()]);
  });
  /** Makes a call to the proxy's current instance, whose id is taken from its log. */
  const callProxy = (proxy: TestService, name: string, args?: unknown) =>
    broker.calls.call([...proxy.output.matchAll(/"instance":"([^"]+)"/g)].at(-1)?.[1] ?? '', name, args);
  const report = async (proxy: TestService) =>
    ((await callProxy(proxy, 'status')) as { reports: { rest: RestReport } }).reports.rest;
  const channels = Array.from({ length: 8 }, fixture.newChannel);
  /** Sends a mix of reads and writes at once, which fills both the buckets and the global limit. */
  const sendBurst = (proxies: TestService[], count: number) =>
    concurrently(count, (index) => {
      const proxy = proxies[Math.floor(index / channels.length) % proxies.length] as TestService;
      const path = `/channels/${channels[index % channels.length]}/messages`;
      return index % 3 === 0 ? send(proxy, `POST ${path}`, { body: { content: 'a' } }) : send(proxy, `GET ${path}`);
    });
  return { ...fixture, redis, callProxy, report, sendBurst };
}
