import { expect } from 'vitest';
import type { Build } from './builds.ts';
import { type Deployment, IDENTIFY_WINDOW_MS, type Instance, SHARDS } from './deployment.ts';
import { evaluate, listDeadLetters, readStatus, succeed } from './operator.ts';

const pidsOf = (instances: readonly Instance[]) => instances.map(({ child }) => child.pid).sort();

/** Waits until the `status` of this build shows every instance, and replicas with equal shares of the work. */
export async function expectSharedWork(deployment: Deployment, build: Build): Promise<void> {
  const read = async () => {
    const { instances, shards } = await readStatus(deployment, build);
    const reports = (name: string) => instances.flatMap((one) => one.reports?.[name] ?? []);
    const evenShares = (counts: number[]) => counts.filter((count) => count > 0 && count === counts[0]).length;
    return {
      pids: instances.map(({ pid }) => pid).sort(),
      readyShards: shards.filter(({ stage }) => stage === 'ready').length,
      rest: reports('rest').filter(({ replicas }) => replicas === deployment.running('rest').length).length,
      gateway: evenShares(reports('gateway').map((report) => report.shards.length)),
      cache: evenShares(reports('cache').map((report) => report.partitions.length)),
      handler: evenShares(reports('handler').map((report) => report.partitions.length)),
    };
  };
  const sharing = (['rest', 'gateway', 'cache', 'handler'] as const).map((one) => [
    one,
    deployment.running(one).length,
  ]);
  await expect
    .poll(read, { message: `The status that ${build.name} shows` })
    .toEqual({ pids: pidsOf(deployment.running()), readyShards: SHARDS, ...Object.fromEntries(sharing) });
}

/** Every guild has its own partition, so these calls go from every handler and to every gateway. */
export async function expectCallsFromHandlers(deployment: Deployment): Promise<void> {
  const { user, world } = deployment.simulator;
  const everywhere = world.guildIds.map(async (guildId) => {
    const person = user.with({ guildId });
    const members = await person.command('members').reply();
    expect(members.content).toBe(JSON.stringify({ members: [person.id], shards: SHARDS }));
    const handlers = await person.command('handlers').reply();
    expect(JSON.parse(handlers.content).sort()).toEqual(pidsOf(deployment.running('handler')));
  });
  await Promise.all(everywhere);
  const results = await evaluate(deployment, 'all', '"pid " + process.pid');
  expect(
    results
      .match(/(?<=pid )\d+/g)
      ?.map(Number)
      .sort(),
    results,
  ).toEqual(pidsOf(deployment.running()));
}

/** Reloads every handler, reconnects a shard, and replays the oldest dead letter. */
export async function expectOperatorCommands(deployment: Deployment, build: Build): Promise<void> {
  const { records, simulator } = deployment;
  const [loads, replays, resumes] = [records('load').length, records('replay').length, simulator.stats.resumes];
  const [[oldest]] = await Promise.all([
    listDeadLetters(deployment, build),
    succeed(deployment, build, 'reload'),
    succeed(deployment, build, 'shard reconnect 0'),
  ]);
  const reloaded = records('load').slice(loads);
  expect(reloaded.map(({ pid }) => pid).sort()).toEqual(pidsOf(deployment.running('handler')));
  expect(oldest, `The oldest dead letter that ${build.name} lists`).toBeDefined();
  await succeed(deployment, build, `dead-letters replay ${oldest.id}`);
  expect(records('replay')).toHaveLength(replays + 1);
  await expect.poll(() => simulator.stats.resumes).toBeGreaterThan(resumes);
}

/** Each proxy gets more requests than the bucket allows, so two that do not share it are answered with 429. */
export async function expectSharedRateLimits({ running, simulator, env }: Deployment): Promise<void> {
  const path = `/api/v10/channels/${simulator.user.channelId}/messages`;
  const headers = { authorization: env.PROXY_SECRET ?? '' };
  const requests = running('rest').flatMap(({ url }) =>
    Array.from({ length: 7 }, async (_, at) => {
      const response = await fetch(`${url}${path}?limit=${at + 1}`, { headers });
      await response.arrayBuffer();
      return response.status;
    }),
  );
  expect(new Set(await Promise.all(requests))).toEqual(new Set([200]));
  expect(simulator.stats.rateLimited).toBe(0);
}

/** The same shard asks each queue in turn, and the second must wait for the window that the first has used. */
export async function expectSharedIdentifyWindow({ running, env }: Deployment): Promise<void> {
  const startedAt = performance.now();
  for (const { url } of running('identify-queue')) {
    const response = await fetch(`${url}/?shard=${SHARDS}`, { headers: { authorization: env.PROXY_SECRET ?? '' } });
    expect(await response.json()).toMatchObject({ shard: SHARDS });
  }
  expect(performance.now() - startedAt).toBeGreaterThanOrEqual(IDENTIFY_WINDOW_MS);
}
