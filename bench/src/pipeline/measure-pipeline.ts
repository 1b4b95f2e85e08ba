import { setTimeout as sleep } from 'node:timers/promises';
import { type Child, waitFor } from '@shardyard/harness';
import { cpuSeconds, percentile } from '../measure.ts';
import type { Contender, Pipeline } from './contenders.ts';
import type { Load } from './loads.ts';

/** CPU is in microseconds per event, and delays are in milliseconds. */
export type Figures = Record<
  'total' | 'gateway' | 'cache' | 'handler' | 'redis' | 'busiestNode' | 'p50' | 'p99',
  number
>;

const WARM_UP = 20_000;
/** V8 goes on compiling for about 20 s after the rate has changed, and trimming begins when entries are 15 s old. */
const SETTLE_SECONDS = 20;
const SENTENCE = ' a message of an ordinary length, give or take a few words';

const sumOf = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0);

async function deliver({ stack, consumer }: Pipeline, { count, perSecond }: Load, before: number): Promise<void> {
  const { traffic } = stack.simulator;
  if (perSecond) {
    const content = (): string => `@${process.hrtime.bigint() / 1_000n}${SENTENCE}`;
    traffic.start({ count, perSecond, mix: 'realistic', content });
    await sleep((1_000 * count) / perSecond);
  } else {
    traffic.prepare(count, { mix: 'realistic' })();
  }
  await waitFor('every event to be handled', () => consumer.output.includes(`handled ${before + count} `));
}

/** Warms one contender up, sends it the load, and measures the CPU of each process and the delay of each message. */
export async function measurePipeline(contender: Contender, load: Load): Promise<Figures> {
  const pipeline = await contender();
  try {
    // Small batches run other code than large ones, so a steady load is warmed up with a steady load.
    await deliver(pipeline, { count: WARM_UP, perSecond: load.perSecond && 4_000 }, 0);
    const settling = SETTLE_SECONDS * (load.perSecond ?? 0);
    if (settling > 0) await deliver(pipeline, { ...load, count: settling }, WARM_UP);
    pipeline.consumer.output = '';
    const children = [...Object.values(pipeline.processes), ...pipeline.redisNodes];
    const secondsBefore = new Map(children.map((child) => [child, cpuSeconds(child.pid)]));
    await deliver(pipeline, load, WARM_UP + settling);
    const costs = new Map(
      [...secondsBefore].map(([child, before]) => [child, ((cpuSeconds(child.pid) - before) * 1e6) / load.count]),
    );
    const costOf = (child: Child | undefined): number => (child && costs.get(child)) ?? 0;
    const { gateway, cache, handler } = pipeline.processes;
    const nodeCosts = pipeline.redisNodes.map(costOf);
    const reports = [...pipeline.consumer.output.matchAll(/^handled \d+ (.*)$/gm)];
    const delays = reports.flatMap(([, json = '']) => JSON.parse(json) as number[]).map((micros) => micros / 1_000);
    return {
      total: sumOf([...costs.values()]),
      gateway: costOf(gateway),
      cache: costOf(cache),
      handler: costOf(handler),
      redis: sumOf(nodeCosts),
      busiestNode: Math.max(0, ...nodeCosts),
      p50: percentile(delays, 0.5),
      p99: percentile(delays, 0.99),
    };
  } finally {
    await pipeline.close();
  }
}
