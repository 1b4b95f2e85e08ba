import { connectBroker, type Env, startRedis, type TestService } from '@shardyard/harness';
import type { RestReport } from '@shardyard/protocol';
import type { SimulatorOptions } from '@shardyard/simulator';
import type { TestContext } from 'vitest';
import { call, startRig, times } from './rig.ts';

/** A proxy with a Redis, both gone when the test ends. */
export async function startShared({ onTestFinished }: TestContext, options: SimulatorOptions, env: Env = {}) {
  const redis = await startRedis();
  const rig = await startRig(options, { REDIS_URL: redis.url, ...env });
  const broker = connectBroker(env.REDIS_URL ?? redis.url);
  onTestFinished(async () => {
    await broker.close();
    await Promise.all([rig.close(), redis.close()]);
  });
  const ask = (proxy: TestService, name: string, args?: unknown) =>
    broker.calls.call([...proxy.output.matchAll(/"instance":"([^"]+)"/g)].at(-1)?.[1] ?? '', name, args);
  const report = async (proxy: TestService) =>
    ((await ask(proxy, 'status')) as { reports: { rest: RestReport } }).reports.rest;
  const channels = Array.from({ length: 8 }, rig.newChannel);
  /** Reads and writes that press on both the buckets and the global limit. */
  const load = (proxies: TestService[], count: number) =>
    times(count, (index) => {
      const proxy = proxies[Math.floor(index / channels.length) % proxies.length] as TestService;
      const path = `/channels/${channels[index % channels.length]}/messages`;
      return index % 3 === 0 ? call(proxy, `POST ${path}`, { body: { content: 'a' } }) : call(proxy, `GET ${path}`);
    });
  return { ...rig, redis, ask, report, load };
}
