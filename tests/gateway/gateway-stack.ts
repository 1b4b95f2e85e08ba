import { GatewayClient } from '@shardyard/clients/gateway';
import { type Stack, type StackOptions, shardyard, startStack } from '@shardyard/harness';
import type { Status } from '@shardyard/protocol';
import type { TestContext } from 'vitest';

export interface Entry {
  readonly partition: number;
  readonly t: string;
  readonly d: string;
  readonly shard: number;
  readonly s: number;
}

const WINDOW_MS = 50;

/** A simulator, a Redis, the identify queue and one gateway, with short waits. It is closed when the test ends. */
export async function startGatewayStack(
  { expect, onTestFinished, onTestFailed }: TestContext,
  options: StackOptions = {},
) {
  const stack = await startStack({
    services: ['identify-queue', 'gateway'],
    ...options,
    simulator: { guilds: 24, shards: 2, maxConcurrency: 16, identifyWindowMs: WINDOW_MS, ...options.simulator },
    env: {
      IDENTIFY_WINDOW_MS: String(options.simulator?.identifyWindowMs ?? WINDOW_MS),
      GATEWAY_COMPRESSION: 'zlib-stream',
      ...options.env,
    },
  });
  onTestFailed(() => console.log(stack.output().slice(-6_000)));
  onTestFinished(() => stack.close());
  const gateway = new GatewayClient(stack.broker);
  const { simulator } = stack;
  return {
    ...stack,
    gateway,
    expect,
    entries: (kind?: 'events' | 'interactions') => readEntries(stack, kind),
    async command(...args: string[]) {
      const child = shardyard(args, stack.env).spawn();
      onTestFinished(() => child.kill());
      return { code: await child.exited, output: child.output };
    },
    async status() {
      const child = shardyard(['status', '--json'], stack.env).spawn();
      await child.exited;
      return JSON.parse(child.output) as Status;
    },
    losses: async () => (await stack.broker.losses.read()).map(({ kind }) => kind),
    /** Waits until the bot has that many shards, all ready. */
    async waitForShards(count: number) {
      const stages = async () => (await gateway.shards()).map((shard) => `${shard.count} ${shard.stage}`);
      await expect.poll(stages, { interval: 100 }).toEqual(Array(count).fill(`${count} ready`));
    },
    /** Waits until more messages have been sent. */
    async waitForTraffic(run: { sent: number }, more = 100) {
      const target = run.sent + more;
      await expect.poll(() => run.sent).toBeGreaterThan(target);
    },
    /** Waits until the streams have every message once and in order. Only `provoked` violations are allowed. */
    async expectAllDelivered(provoked: string[] = []) {
      const audit = async () => {
        const checker = simulator.traffic.audit();
        for (const { t, d } of await readEntries(stack)) if (t === 'MESSAGE_CREATE') checker.see(JSON.parse(d));
        return checker.result();
      };
      await expect.poll(audit, { interval: 200 }).toMatchObject({ lost: 0 });
      const result = await audit();
      expect(result).toMatchObject({ lost: 0, doubled: 0, outOfOrder: 0 });
      expect(result.sent).toBeGreaterThan(0);
      expect(simulator.violations.list().filter(({ kind }) => !provoked.includes(kind))).toEqual([]);
    },
  };
}

export type GatewayStack = Awaited<ReturnType<typeof startGatewayStack>>;

async function readEntries({ broker }: Stack, kind: 'events' | 'interactions' = 'events'): Promise<Entry[]> {
  const streams = Array.from({ length: broker.partitions }, async (_, partition) => {
    const entries = await broker.redis.xrange(broker.keys.stream(kind, partition), '-', '+');
    return entries.map(([, [, t = '', , d = '', , shard, , s]]) => ({
      partition,
      t,
      d,
      shard: Number(shard),
      s: Number(s),
    }));
  });
  return (await Promise.all(streams)).flat();
}
