import { setTimeout as sleep } from 'node:timers/promises';
import { readPool } from '@shardyard/coordination';
import { ALL_SERVICES, type ServiceName, type Stack, startStack } from '@shardyard/harness';
import { median } from '../measure.ts';
import type { Scenario } from '../report.ts';

interface Case {
  readonly service: ServiceName;
  readonly pool: string;
  readonly signal: 'SIGKILL' | 'SIGSTOP';
  readonly aimMs: number;
}

const CASES: readonly Case[] = [
  { service: 'gateway', pool: 'shards', signal: 'SIGKILL', aimMs: 1_500 },
  { service: 'cache', pool: 'cache', signal: 'SIGKILL', aimMs: 1_500 },
  { service: 'handler', pool: 'handler:handlers', signal: 'SIGKILL', aimMs: 1_500 },
  { service: 'rest', pool: 'rest', signal: 'SIGKILL', aimMs: 1_500 },
  { service: 'gateway', pool: 'shards', signal: 'SIGSTOP', aimMs: 5_000 },
];
/** Checks and renewals run at fixed moments, so each round strikes at another point between two of them. */
const SPREAD_MS = 1_000;
const POLL_MS = 10;
const LIMIT_MS = 30_000;

/** The milliseconds from the signal until the other replica holds every lease of the pool. */
async function measureTakeover(stack: Stack, { service, pool, signal }: Case, delayMs: number): Promise<number> {
  const replicas = stack.services.filter(({ name }) => name === service);
  await Promise.all(replicas.map((replica) => replica.ready()));
  await sleep(2 * SPREAD_MS - (Date.now() % SPREAD_MS) + delayMs);
  const { members, holders } = await readPool(stack.broker, pool);
  const victimId = [...holders.values()][0]?.instanceId;
  const address = members.find(({ id }) => id === victimId)?.seat;
  const victim = replicas.find(({ url }) => address?.endsWith(new URL(url).host));
  if (!victim) throw new Error(`No ${service} holds a lease.`);

  const from = performance.now();
  victim.signal(signal);
  const hasMoved = async (): Promise<boolean> => {
    const now = [...(await readPool(stack.broker, pool)).holders.values()];
    return now.length === holders.size && now.every(({ instanceId }) => instanceId !== victimId);
  };
  while (!(await hasMoved())) {
    if (performance.now() - from > LIMIT_MS) throw new Error(`No ${service} took over within ${LIMIT_MS} ms.`);
    await sleep(POLL_MS);
  }
  const tookMs = performance.now() - from;
  await victim.kill();
  await victim.start();
  return tookMs;
}

/** How long the work of a dead or frozen replica waits for the other replica, on default settings. */
const scenario: Scenario = async ({ report, rounds }) => {
  const stack = await startStack({
    services: [...ALL_SERVICES, ...ALL_SERVICES],
    simulator: { guilds: 100, shards: 2, maxConcurrency: 16 },
  });
  const rows: [name: string, medianMs: number, slowestMs: number, aimMs: number][] = [];
  try {
    stack.simulator.traffic.start({ perSecond: 400 });
    for (const each of CASES) {
      const times: number[] = [];
      for (let round = 0; round < rounds; round++) {
        times.push(await measureTakeover(stack, each, (SPREAD_MS * (round + 0.1)) / rounds));
      }
      rows.push([`${each.signal} of a ${each.service}`, median(times), Math.max(...times), each.aimMs]);
    }
  } finally {
    await stack.close();
  }
  report.table('Milliseconds until the other replica holds the leases', ['', 'Median', 'Slowest', 'Aim'], rows);
  for (const [name, , slowestMs, atMost] of rows) report.target(`ms after ${name}`, slowestMs, { atMost });
};

export default scenario;
