import { readBacklog, trimStreams } from '@shardyard/broker';
import { shardyard, startCluster, waitFor } from '@shardyard/harness';
import { describe, test } from 'vitest';
import { startDeliveryStack } from './plain-bot.ts';

const SKIPPED = 'gateway-proxy-skipped';
/** Redis trims only whole blocks of a stream. A message of this size fills a block, so the counts are exact. */
const LARGE = { content: () => 'x'.repeat(4_200) };

const allReceive = (shards) => waitFor('each shard to get messages', () => shards.every((one) => one.received > 20));
/** Trims as the gateway does, but without keeping acknowledged entries for 15 s. Returns how many entries are left. */
const trimNow = (broker) => trimStreams(broker, { maxEvents: 1_000_000, keepMs: 0 });

async function sendAndWaitForCache({ simulator, broker }, count, options) {
  const { appended: before } = await readBacklog(broker);
  simulator.traffic.send(count, options);
  await waitFor('the cache to apply the messages', async () => {
    const { appended, groups } = await readBacklog(broker);
    return appended >= before + count && groups.find(({ group }) => group === 'cache').lag === 0;
  });
}

describe('delivery to a bot', () => {
  test('loses nothing when the shard count changes, with and without an overlap', async (context) => {
    const { simulator, broker, audit, startBot, receivedAll, readRecords } = await startDeliveryStack(context);
    const { expect } = context;
    let shards = await startBot(1);
    const traffic = simulator.traffic.start({ perSecond: 150 });
    await allReceive(shards);
    const older = shards;
    shards = await startBot(3);
    await allReceive(shards);
    expect(audit.result().doubled, 'one shard hands over exactly').toBe(0);
    for (const shard of [...older, ...shards]) shard.cut();
    await allReceive(await startBot(2));
    await allReceive(await startBot(1));
    traffic.stop();
    await receivedAll();
    expect(audit.result().outOfOrder).toBe(0);
    expect(await broker.losses.read()).toEqual([]);
    await expect
      .poll(async () => Object.keys(await readRecords('holders')).sort())
      .toEqual(['events/0/1', 'interactions/0/1']);
  });

  test('keeps entries for an absent bot, and for nobody else', async (context) => {
    const setup = await startDeliveryStack(context);
    const { broker, audit, startBot } = setup;
    const { expect } = context;
    await sendAndWaitForCache(setup, 50, LARGE);
    await expect.poll(() => trimNow(broker), { message: 'no bot has ever connected' }).toBe(0);
    const [first] = await startBot();
    first.cut();
    await sendAndWaitForCache(setup, 40, LARGE);
    const lagOfBots = async () => (await readBacklog(broker)).groups.find(({ group }) => group !== 'cache').lag;
    await expect.poll(lagOfBots).toBe(40);
    expect(await trimNow(broker)).toBe(40);
    await startBot();
    await expect.poll(() => audit.result()).toMatchObject({ received: 40, doubled: 0 });
    await expect.poll(() => trimNow(broker)).toBe(0);
    expect(await broker.losses.read()).toEqual([]);
  });

  test('drops what is older than the replay window, and counts and shows it', async (context) => {
    const setup = await startDeliveryStack(context, { GATEWAY_PROXY_REPLAY_MS: '1000' });
    const { stack, broker, startBot, countLosses } = setup;
    const { expect } = context;
    await sendAndWaitForCache(setup, 1, LARGE);
    const [first] = await startBot();
    first.cut();
    await sendAndWaitForCache(setup, 40, LARGE);
    await expect.poll(() => trimNow(broker)).toBe(0);
    await startBot();
    await expect.poll(() => countLosses(SKIPPED)).toBe(40);
    const status = shardyard(['status'], stack.env).spawn();
    await status.exited;
    expect(status.output).toContain('GATEWAY_PROXY_REPLAY_MS');
  });

  test('starts a slow bot again after an overflow, and counts all that it missed', async (context) => {
    const setup = await startDeliveryStack(context, { BROKER_MAX_EVENTS: '1000' });
    const { stack, simulator, broker, audit, startBot, acknowledgedAll, countLosses } = setup;
    const { expect } = context;
    const [bot] = await startBot();
    simulator.traffic.send(24);
    await acknowledgedAll();
    bot.socket.pause();
    const readLagMs = async () => {
      const metrics = await (await fetch(`${stack.service('gateway-proxy').url}/metrics`)).text();
      return Number(/^\w*lag\w*(?:\{.*\})? (\S+)$/im.exec(metrics)[1]);
    };
    // These fill the 4 MiB that may be unacknowledged. No round is large enough to overflow the broker by itself.
    for (let round = 0; round < 6; round++) await sendAndWaitForCache(setup, 500, LARGE);
    const lagMs = await readLagMs();
    await expect.poll(readLagMs, { message: 'the lag rises while the bot is stuck' }).toBeGreaterThan(lagMs);
    await expect.poll(async () => (await readBacklog(broker)).stored).toBeLessThanOrEqual(1_000);
    bot.socket.resume();
    await expect.poll(() => countLosses(SKIPPED)).toBeGreaterThan(0);
    await expect.poll(async () => audit.result().lost - (await countLosses(SKIPPED))).toBeLessThanOrEqual(0);
    expect(audit.result().lost).toBeGreaterThan(0);
    expect([bot.invalidSessions, audit.result().outOfOrder]).toEqual([1, 0]);
  });

  test('keeps the session and misses no new event when Redis comes back empty', async (context) => {
    const { stack, simulator, audit, startBot, receivedAll, readRecords } = await startDeliveryStack(context);
    const { expect } = context;
    const [bot] = await startBot();
    const traffic = simulator.traffic.start({ perSecond: 100 });
    await allReceive([bot]);
    await stack.redis.kill();
    await stack.redis.start();
    await expect.poll(async () => (await readRecords('holders'))['events/0/1']?.sessionId).toBe(bot.sessionId);
    const { sent } = audit.result();
    await waitFor('more messages', () => audit.result().received > sent + 50);
    traffic.stop();
    await receivedAll();
    expect([bot.invalidSessions, audit.result().outOfOrder]).toEqual([0, 0]);
  });

  test('resumes in the middle of a batch after a crash, and restarts, on a Cluster', async (context) => {
    const cluster = await startCluster();
    context.onTestFinished(() => cluster.close());
    const setup = await startDeliveryStack(context, { REDIS_URL: cluster.url });
    const { stack, simulator, broker, audit, startBot, acknowledgedAll } = setup;
    const { expect } = context;
    const [bot] = await startBot();
    bot.onMessage = () => bot.received === 137 && bot.cut();
    simulator.traffic.send(600);
    await waitFor('the cut', () => bot.received === 137);
    await stack.service('gateway-proxy').kill();
    await stack.service('gateway-proxy').start();
    await bot.connect();
    await acknowledgedAll();
    bot.cut();
    simulator.traffic.send(100);
    await startBot(2);
    await expect.poll(() => audit.result()).toEqual({ sent: 700, received: 700, lost: 0, doubled: 0, outOfOrder: 0 });
    expect(bot.invalidSessions).toBe(0);
    expect(await broker.losses.read()).toEqual([]);
  });
});
